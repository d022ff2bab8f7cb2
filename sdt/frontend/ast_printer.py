"""Pieces of the syntax tree as a spec would write them, for messages and for the names of helper rules."""

from __future__ import annotations

from collections.abc import Mapping

from sdt.frontend import ast

# For each parameter in scope, the spelling of what it is bound to.
Bound = Mapping[str, str]


def spell_source(choice: ast.Choice, bound: Bound | None = None) -> str:
    """The source side of an alternative, labels included."""
    items = [(f"{item.label.text}=" if item.label else "") + spell_item(item, bound) for item in choice.items]
    return " ".join(items) or "%empty"


def spell_item(item: ast.Item, bound: Bound | None = None) -> str:
    return spell_atom(item.atom, bound) + item.suffix


def spell_atom(atom: ast.Value | ast.Group, bound: Bound | None = None) -> str:
    match atom:
        case ast.Name():
            return (bound or {}).get(atom.key, atom.key)
        case ast.Use():
            arguments = ", ".join(spell_atom(argument, bound) for argument in atom.arguments)
            return f"{spell_atom(atom.rule, bound)}{{{arguments}}}"
        case ast.Group():
            choices = " | ".join(_spell_choice(choice, bound) for choice in atom.choices)
            return f"[{choices}]" if atom.is_optional else f"({choices})"
    return atom.spelling


def spell_position(position: ast.Position) -> str:
    return f"{{C{position.number}}}" if position.from_right else f"${position.number}"


def _spell_choice(choice: ast.Choice, bound: Bound | None) -> str:
    text = spell_source(choice, bound)
    if choice.precedence:
        text += f" %prec {spell_atom(choice.precedence, bound)}"
    return f"{text} => {_spell_phrase(choice.output.phrase)}" if choice.output else text


def _spell_phrase(phrase: ast.Phrase | ast.Number) -> str:
    if isinstance(phrase, ast.Number):
        return str(phrase.value)
    words = " ".join(" ~ ".join(map(_spell_piece, word)) for word in phrase.words)
    return "~ " * phrase.attaches_left + words + " ~" * phrase.attaches_right


def _spell_piece(piece: ast.Element) -> str:
    match piece:
        case ast.Application():
            return f"{piece.function.text}({', '.join(map(_spell_phrase, piece.arguments))})"
        case ast.Position():
            return spell_position(piece)
        case ast.Literal():
            return piece.spelling
    return piece.text
