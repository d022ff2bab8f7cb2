"""Messages that point at a place in a spec or an input, and how they are shown."""

from collections.abc import Iterable
from typing import NamedTuple

ENCODING_HELP = "if the file is in another encoding, name it with --encoding, as in --encoding cp1252"
NUL_HELP = "if the file is UTF-16 without a byte-order mark, say so with --encoding, as in --encoding utf-16-le"

_WINDOW = 100  # characters of a long line that are shown around the caret
_ELLIPSIS = "..."
_COLOURS = {"error": "1;31", "warning": "1;33", "note": "1;36", "help": "1;32", "margin": "34", "place": "1"}
_LOOK_ALIKES = frozenset("‘’‚‛“”„‟‐‑‒–—―−´′″;，；：（）＝＂＇∗∕⁄")


class Place(NamedTuple):
    """A stretch of one line. Lines and columns count from 1, columns in characters."""

    file: str
    line: int
    column: int
    width: int = 1  # 0 if the line is not to be shown
    text: str = ""  # the line, or a part of it that holds the column
    text_column: int = 1  # the column at which `text` starts

    @property
    def is_whole_file(self) -> bool:
        """Whether only the file is known. A host's own tokens may count from 0, but have a width."""
        return self.line == self.column == self.width == 0

    def __str__(self) -> str:
        return self.file if self.is_whole_file else f"{self.file}:{self.line}:{self.column}"


class Diagnostic(NamedTuple):
    """One message. Its texts may hold anything: they are made safe for a terminal when shown."""

    message: str
    place: Place | None = None
    help: tuple[str, ...] = ()
    severity: str = "error"  # or "warning", or "note"
    details: tuple[str, ...] = ()  # lines between the excerpt and the help
    notes: tuple["Diagnostic", ...] = ()  # other places that bear on this one

    @property
    def file(self) -> str | None:
        return self.place.file if self.place else None

    @property
    def line(self) -> int | None:
        return self.place.line if self.place and not self.place.is_whole_file else None

    @property
    def column(self) -> int | None:
        return self.place.column if self.place and not self.place.is_whole_file else None

    def __str__(self) -> str:
        return self.render()

    def render(self, colour: bool = False) -> str:
        """The message as the command prints it, without a final line end."""

        def paint(style: str, text: str) -> str:
            return f"\x1b[{_COLOURS[style]}m{text}\x1b[0m" if colour else text

        where = paint("place", escape(f"{self.place}:")) + " " if self.place else ""
        lines = [f"{where}{paint(self.severity, self.severity + ':')} {escape(self.message)}"]
        if self.place and self.place.width and (self.place.text or self.place.column == 1):
            text, caret = _excerpt(self.place)
            number = f"  {self.place.line} |"
            lines.append(f"{paint('margin', number)} {text}".rstrip(" "))
            lines.append(f"{paint('margin', '|'.rjust(len(number)))} {paint(self.severity, caret)}")
        lines += [f"  {escape(detail)}".rstrip(" ") for detail in self.details]
        lines += [f"  {paint('help', 'help:')} {escape(advice)}" for advice in self.help]
        lines += [note.render(colour) for note in self.notes]
        return "\n".join(lines)


def place_at(file: str, text: str, start: int, stop: int | None = None) -> Place:
    """The place of `text[start:stop]`, cut at the end of its first line."""
    line_start = text.rfind("\n", 0, start) + 1
    line_stop = text.find("\n", start)
    if line_stop < 0:
        line_stop = len(text)
    width = max(1, min(stop or start, line_stop) - start)
    return Place(file, text.count("\n", 0, start) + 1, start - line_start + 1, width, text[line_start:line_stop])


def place_on_line(file: str, text: str, line: int, column: int, width: int) -> Place:
    """A place that is known by its numbers. Its line is shown only if the file's text has it."""
    shown = "".join(text.split("\n", line)[line - 1 : line])
    return Place(file, line, column, width * bool(shown), shown)


def escape(text: str) -> str:
    """Spell out the characters that are invisible or could drive a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else _spell(char) for char in text)


def quote(text: str, longest: int = 40) -> str:
    """Text as a literal of the spec language, cut short if it is long."""
    shown = escape(text[:longest].replace("\\", "\\\\").replace('"', '\\"'))
    return f'"{shown}"' + (_ELLIPSIS if len(text) > longest else "")


def describe_character(char: str) -> str:
    """A character for a message; one that is invisible or easily mistaken gets its code point and name."""
    if char in "\n\t" or (char.isascii() and char.isprintable()):
        return quote(char)
    import unicodedata

    name = unicodedata.name(char, "NUL" if char == "\0" else "").lower()
    code = f"U+{ord(char):04X}"
    if not char.isprintable() or unicodedata.combining(char):
        return f"{code} ({name})" if name else code
    looks_like_ascii = char in _LOOK_ALIKES or name.startswith(("cyrillic", "greek", "fullwidth"))
    return f"{quote(char)} ({code} {name})" if looks_like_ascii else quote(char)


def describe_undecodable(data: bytes | bytearray, codec: str = "utf-8") -> str:
    spelt = " ".join(f"0x{byte:02X}" for byte in data[:4])
    subject = f"byte {spelt} is" if len(data) == 1 else f"bytes {spelt} are"
    return f"{subject} not valid {codec.upper()} here"


def either(choices: Iterable[str], word: str = "or", most: int | None = None) -> str:
    """`a`, `a or b`, `a, b or c`; if there are more than `most`, `a, b or one of 5 others`."""
    *others, last = choices
    if most and len(others) >= most:
        others, last = others[: most - 1], f"one of {len(others) - most + 2} others"
    return f"{', '.join(others)} {word} {last}" if others else last


def wrong_type(argument: str, kind: str, value: object) -> TypeError:
    return TypeError(f"{argument} must be {kind}, not {type(value).__name__}")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` most likely misspells."""
    import difflib

    by_lower_case = {other.lower(): other for other in known}
    matches = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def _spell(char: str) -> str:
    if "\udc80" <= char <= "\udcff":  # a byte that did not decode
        return f"\\x{ord(char) - 0xDC00:02x}"
    return {"\n": "\\n", "\t": "\\t", "\r": "\\r"}.get(char) or f"<U+{ord(char):04X}>"


def _excerpt(place: Place) -> tuple[str, str]:
    """The part of the line to show, and the line of carets that goes under it."""
    index = place.column - place.text_column
    start = max(0, min(index - _WINDOW // 2, len(place.text) - _WINDOW))
    stop = start + _WINDOW
    marked_stop = min(index + place.width, stop)
    before, marked, after = (
        escape(place.text[low:high].replace("\t", "    "))
        for low, high in ((start, index), (index, marked_stop), (marked_stop, stop))
    )
    if start or place.text_column > 1:
        before = _ELLIPSIS + before
    if stop < len(place.text):
        after += _ELLIPSIS
    return before + marked + after, " " * _cells(before) + "^" * max(1, _cells(marked))


def _cells(text: str) -> int:
    """How many cells of a terminal the text fills."""
    if text.isascii():
        return len(text)
    import unicodedata

    return sum(
        0 if unicodedata.combining(char) else 2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text
    )
