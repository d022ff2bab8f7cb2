"""The built-in functions of one text. `native/c/functions.c` is the twin."""

from __future__ import annotations

import re
from collections.abc import Sequence

# A built-in function's index here is its number in the tables.
BUILTINS = ("upper", "lower", "trim", "slice", "replace", "indent", "unescape", "quote", "xml")

_JSON_ESCAPE = (
    r"\\(?:u([dD][89abAB][0-9a-fA-F]{2})\\u([dD][c-fC-F][0-9a-fA-F]{2})"  # a surrogate pair
    r"""|u([0-9a-fA-F]{4})|(["'\\/bfnrt]))"""
)
_ESCAPED_CONTROLS = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}
_XML_ENTITIES = {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;", ord('"'): "&quot;", ord("'"): "&apos;"}
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"  # XML 1.0 allows these in no form, not even as references


class NotXmlError(ValueError):
    """The argument of `xml` has a character that XML cannot hold."""

    def __init__(self, code: int) -> None:
        super().__init__(f"the function `xml` cannot write U+{code:04X}, which XML does not allow")


def apply_builtin(name: str, text: str, constants: Sequence[int | str] = ()) -> str:
    """`constants` are the call's further arguments, which are literals in the template."""
    match name, constants:
        case "upper", _:
            return text.upper()
        case "lower", _:
            return text.lower()
        case "trim", _:
            return text.strip()
        case "slice", (int(start),):
            return text[start:]
        case "slice", (int(start), int(stop)):
            return text[start:stop]
        case "replace", (str(old), str(new)):
            return text.replace(old, new)
        case "indent", (str(prefix),):
            return re.sub(r"[^\r\n]+", lambda line: prefix + line[0], text)
        case "unescape", _:
            return re.sub(_JSON_ESCAPE, _decode_escape, text)
        case "quote", _:
            import json

            return json.dumps(text, ensure_ascii=False)
        case "xml", _:
            if forbidden := re.search(_NOT_XML, text):
                raise NotXmlError(ord(forbidden[0]))
            return text.translate(_XML_ENTITIES)
    raise ValueError(f"no built-in function {name}{tuple(constants)}")


def _decode_escape(escape: re.Match[str]) -> str:
    """Half of a surrogate pair has no UTF-8 form, so it stays as it was written."""
    high, low, code, letter = escape.groups()
    if letter:
        return _ESCAPED_CONTROLS.get(letter) or letter
    if high:
        return chr(0x10000 + (int(high, 16) - 0xD800) * 0x400 + int(low, 16) - 0xDC00)
    return escape[0] if 0xD800 <= int(code, 16) <= 0xDFFF else chr(int(code, 16))
