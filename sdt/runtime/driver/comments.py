"""The built-in `comments`: which of the input's comments belong to an item. `native/c/comments.c` is the twin.

The reader has indexed every comment. Whether one stands alone on its line, or ends a line, is read off the text.
"""

from __future__ import annotations

from bisect import bisect_left

from sdt.runtime.input_text import InputText
from sdt.runtime.trivia import Stretch, TriviaIndex

_SPACE_IN_LINE = b" \t\r\f\v"
_LINE_FEED = ord("\n")


def comments_of(start: int, stop: int, text: InputText, trivia: TriviaIndex) -> bytes:
    """The comments above and after the input from `start` to `stop`, each followed by a line end."""
    if start == stop:
        return b""
    end = max(start, before_trivia(stop, text, trivia, start))  # a last token such as NEWLINE may hold the comment
    found = [*_comments_above(start, text, trivia.all_comments), *_comments_after(end, text, trivia.all_comments)]
    return b"".join(text.between(*comment) + b"\n" for comment in found)


def before_trivia(offset: int, text: InputText, trivia: TriviaIndex, floor: int = 0) -> int:
    """The offset before all the white space and comments that end at an offset."""
    while (offset := _skip_space_back(offset, text)) > floor:
        if comment := _comment_ending_at(offset, trivia.all_comments):
            offset = comment.start
        elif _byte_at(offset - 1, text) == _LINE_FEED:
            offset -= 1
        else:
            break
    return offset


def _comments_above(offset: int, text: InputText, comments: list[Stretch]) -> list[Stretch]:
    found: list[Stretch] = []  # from the last to the first
    offset = _skip_space_back(offset, text)
    while _byte_at(offset - 1, text) == _LINE_FEED:
        line, offset = [], _skip_space_back(offset - 1, text)
        while comment := _comment_ending_at(offset, comments):
            line.append(comment)
            offset = _skip_space_back(comment.start, text)
        if not line or (offset and _byte_at(offset - 1, text) != _LINE_FEED):
            break
        found += line
    return found[::-1]


def _comments_after(offset: int, text: InputText, comments: list[Stretch]) -> list[Stretch]:
    index = first = bisect_left(comments, (offset,))
    while True:
        while (byte := _byte_at(offset, text)) is not None and byte in _SPACE_IN_LINE:
            offset += 1
        if index == len(comments) or comments[index].start != offset:
            return comments[first:index] if byte in (_LINE_FEED, None) else []
        offset, index = comments[index].stop, index + 1
        if b"\n" in text.between(*comments[index - 1]):
            return comments[first:index]


def _comment_ending_at(offset: int, comments: list[Stretch]) -> Stretch | None:
    index = bisect_left(comments, (offset,))
    return comments[index - 1] if index and comments[index - 1].stop == offset else None


def _skip_space_back(offset: int, text: InputText) -> int:
    while (byte := _byte_at(offset - 1, text)) is not None and byte in _SPACE_IN_LINE:
        offset -= 1
    return offset


def _byte_at(offset: int, text: InputText) -> int | None:
    return text.data[offset - text.base] if text.base <= offset < text.end else None
