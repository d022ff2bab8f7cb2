"""The help lines of an input's errors: what was probably meant."""

from __future__ import annotations

import unicodedata

from sdt.diagnostics import describe_character, either, nearest, quote
from sdt.runtime.repair import Repair

ENCODING_HELP = "if the input is not UTF-8, name its encoding with --encoding"

_MOST_GUESSES = 2
_PLAIN_FORMS = {"'": "‘’‚‛´′", '"': "“”„‟″", "-": "‐‑‒–—―−", "*": "×∗", "/": "÷∕⁄"}


def character_hint(char: str) -> str | None:
    """For a character that belongs to no terminal."""
    if char == "\0":
        return ENCODING_HELP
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


def word_hint(word: str, keywords: list[str]) -> str | None:
    """For a word that is nearly one of the keywords that could stand in its place."""
    near = nearest(word, keywords)
    if not near or near == word:
        return None
    odd = next((char for char in word if not char.isascii() and char not in near), None)
    return f"did you mean {quote(near)}?" + (f" This one has {describe_character(odd)}" if odd else "")


def repair_hint(repairs: list[Repair], found: str) -> str | None:
    """What the best repairs do, if they are small and nearly agree. `found` describes the lexeme at the error."""
    if not repairs or not repairs[0].is_sound:
        return None
    names = repairs[0].reader.tables.names
    insertions = [" ".join(map(names.__getitem__, repair.inserted)) for repair in repairs if not repair.deleted]
    if insertions:
        is_plain = all(repair.is_slip or repair.only_closes for repair in repairs if not repair.deleted)
        is_clear = is_plain and all(insertions) and len(insertions) <= _MOST_GUESSES
        return f"probably a missing {either(insertions)}" if is_clear else None
    if len(repairs) > _MOST_GUESSES or not all(repair.is_slip and repair.deleted[0].is_whole for repair in repairs):
        return None
    if not repairs[0].inserted:
        return f"probably a stray {found}"
    return f"did you mean {either(names[repair.inserted[0]] for repair in repairs if repair.inserted)}?"
