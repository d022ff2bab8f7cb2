"""Pieces of the syntax tree as a spec would write them, for messages and for the names of helper rules."""

from __future__ import annotations

from collections.abc import Mapping

from sdt.spec import syntax

# For each parameter in scope, the spelling of what it is bound to.
Bound = Mapping[str, str]


def spell_source(choice: syntax.Choice, bound: Bound | None = None) -> str:
    """The source side of an alternative, labels included."""
    items = [(f"{item.label.text}=" if item.label else "") + spell_item(item, bound) for item in choice.items]
    return " ".join(items) or "%empty"


def spell_item(item: syntax.Item, bound: Bound | None = None) -> str:
    return spell_atom(item.atom, bound) + item.suffix


def spell_atom(atom: syntax.Value | syntax.Group, bound: Bound | None = None) -> str:
    match atom:
        case syntax.Name():
            return (bound or {}).get(atom.key, atom.key)
        case syntax.Use():
            arguments = ", ".join(spell_atom(argument, bound) for argument in atom.arguments)
            return f"{spell_atom(atom.rule, bound)}{{{arguments}}}"
        case syntax.Group():
            choices = " | ".join(_spell_choice(choice, bound) for choice in atom.choices)
            return f"[{choices}]" if atom.is_optional else f"({choices})"
    return atom.spelling


def spell_position(position: syntax.Position) -> str:
    return f"{{C{position.number}}}" if position.from_right else f"${position.number}"


def _spell_choice(choice: syntax.Choice, bound: Bound | None) -> str:
    text = spell_source(choice, bound)
    if choice.precedence:
        text += f" %prec {spell_atom(choice.precedence, bound)}"
    return f"{text} => {_spell_phrase(choice.output.phrase)}" if choice.output else text


def _spell_phrase(phrase: syntax.Phrase | syntax.Number) -> str:
    if isinstance(phrase, syntax.Number):
        return str(phrase.value)
    words = " ".join(" ~ ".join(map(_spell_piece, word)) for word in phrase.words)
    return "~ " * phrase.attaches_left + words + " ~" * phrase.attaches_right


def _spell_piece(piece: syntax.Piece) -> str:
    match piece:
        case syntax.Application():
            return f"{piece.function.text}({', '.join(map(_spell_phrase, piece.arguments))})"
        case syntax.Position():
            return spell_position(piece)
        case syntax.Literal():
            return piece.spelling
    return piece.text
