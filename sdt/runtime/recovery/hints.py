"""The `help:` lines of syntax errors. Each function guesses at one kind of mistake, and gives None if it sees none."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from sdt.diagnostics import NUL_HELP, describe_character, either, nearest, quote
from sdt.runtime.reader import BRACKETS
from sdt.runtime.recovery.repair import Repair
from sdt.runtime.recovery.right_context import is_pattern, keyword_of
from sdt.runtime.tables import Tables

_MOST_GUESSES = 2  # repairs that one hint may offer
_MOST_SPELT = 8  # terminals that are shown of one insertion
_NEARBY = 100  # characters on each side of the error that are searched for a word
_VERY_ALIKE = 0.8  # as difflib measures it
# For an ASCII character, its typographic look-alikes.
_PLAIN_FORMS = {"'": "‘’‚‛´′", '"': "“”„‟″", "-": "‐‑‒–—―−", "*": "×∗", "/": "÷∕⁄"}


def character_hint(char: str) -> str | None:
    """For a character that belongs to no terminal, or a NUL."""
    if char == "\0":
        return NUL_HELP
    if char == "\ufeff":
        return "this is a byte-order mark, which may only start a file; were two files joined?"
    if char in " \t":
        return "to skip white space, the spec needs a line such as %ignore /[ \\t]+/"
    if char == "\r":
        return "under `%newline keep`, the spec has to take or ignore the CR of a line end"
    plain = next((plain for plain, likes in _PLAIN_FORMS.items() if char in likes), unicodedata.normalize("NFKC", char))
    if plain == " ":
        return "it looks like a space but is none; type a plain one"
    if plain != char and len(plain) == 1 and plain.isascii():
        return f"did you mean the plain {quote(plain)}?"
    return None if char.isprintable() else "an editor may not show this character; delete it"


def word_hint(word: str, keywords: Iterable[str]) -> str | None:
    """For a word that is nearly one of the keywords that could stand in its place."""
    near = nearest(word, keywords) if len(word) > 1 else None
    if not near or near == word:
        return None
    odd = next((char for char in word if not char.isascii() and char not in near), None)
    return f"did you mean {quote(near)}?" + (f" This word has {describe_character(odd)}" if odd else "")


def look_alike_hint(tables: Tables, before: str, after: str) -> str | None:
    """A letter from another script cuts a keyword into tokens, so this looks at the whole word around the error."""
    words = re.finditer(r"\w+", (before := before[-_NEARBY:]) + after[:_NEARBY])
    word = next((word[0] for word in words if word.start() <= len(before) < word.end()), "")
    return None if word.isascii() else word_hint(word, _keywords_of(tables))


def earlier_word_hint(tables: Tables, before: str) -> str | None:
    """A misspelt keyword passes for a name, so the error shows only at the next token. `before` ends there."""
    from difflib import get_close_matches

    last = re.search(r"(?<!\w)(\w{4,40})[ \t]+$", before[-_NEARBY:])
    keywords = {word.lower(): word for word in _keywords_of(tables)}
    near = get_close_matches(last[1].lower(), keywords, 1, _VERY_ALIKE) if last else None
    if not last or not near or near[0] == last[1].lower():
        return None
    return f"is {quote(last[1])} a misspelt {quote(keywords[near[0]])}?"


def line_end_hint(tables: Tables, expected: Iterable[int]) -> str | None:
    """For a spec that expects a CR, which the scanner never sees."""
    wants_cr = any("\r" in (tables.literals[terminal] or "") for terminal in expected) and not tables.keeps_line_ends
    return 'CRLF and CR are read as "\\n", unless the spec says `%newline keep`' if wants_cr else None


def comma_hint(before: str, token: str) -> str | None:
    """For a trailing comma before a closing bracket."""
    is_trailing = token in BRACKETS.values() and before.rstrip().endswith(",")
    return 'is the "," before it one too many?' if is_trailing else None


def repair_hint(repairs: list[Repair], found: str) -> str | None:
    """What the cheapest repairs do, if they are small and nearly agree. `found` describes the lexeme at the error."""
    if not repairs or not repairs[0].is_confirmed:
        return None
    cheapest = [repair for repair in repairs if repair.cost == repairs[0].cost]
    if insertions := [repair for repair in cheapest if not repair.deleted]:
        guesses = list(dict.fromkeys(map(_describe_insertion, insertions)))
        is_small = all(repair.is_single_token or repair.only_closes for repair in insertions)
        return f"probably a missing {either(guesses)}" if is_small and len(guesses) <= _MOST_GUESSES else None
    if len(cheapest) > _MOST_GUESSES or not all(repair.is_single_token for repair in cheapest):
        return None
    if not cheapest[0].inserted:
        return f"probably a stray {found}" if cheapest[0].deleted[0].is_whole else None
    if not all(repair.inserted and not is_pattern(repair.reader.tables, repair.inserted[0]) for repair in cheapest):
        return None
    return f"did you mean {either(map(_describe_insertion, cheapest))}?"


def _keywords_of(tables: Tables) -> list[str]:
    return [word for terminal in range(len(tables.names)) if (word := keyword_of(tables, terminal))]


def _describe_insertion(repair: Repair) -> str:
    tables = repair.reader.tables
    plain = {tables.newline: "line end", tables.indent: "level of indentation"}
    spellings = [
        quote(word) if (word := keyword_of(tables, terminal)) else plain.get(terminal, tables.names[terminal])
        for terminal in repair.inserted
    ]
    return " ".join(spellings[:_MOST_SPELT]) + " ..." * (len(spellings) > _MOST_SPELT)
