"""The algorithm of Wadler's "A prettier printer". A document is a text, a list of documents, or one of these."""

from typing import NamedTuple


class Line(NamedTuple):
    flat: str


class Nest(NamedTuple):
    columns: int
    document: object


class Group(NamedTuple):
    document: object


def pieces(work, column, width):
    """The output for a stack of (indentation, is_flat, document). With no width, undecided groups break."""
    while work:
        indentation, is_flat, document = work.pop()
        match document:
            case Line(flat):
                column = column + len(flat) if is_flat else indentation
                yield flat if is_flat else "\n" + " " * indentation
            case Nest(columns, inner):
                work.append((indentation + columns, is_flat, inner))
            case Group(inner):
                is_flat = is_flat or (width is not None and fits([*work, (indentation, True, inner)], width - column))
                work.append((indentation, is_flat, inner))
            case list():
                work += [(indentation, is_flat, each) for each in reversed(document)]
            case str():
                column += len(document)
                yield document


def fits(work, room):
    for piece in pieces(work, 0, None):
        if piece.startswith("\n"):
            break
        if (room := room - len(piece)) < 0:
            return False
    return True


def pretty(document, width):
    return "".join(pieces([(0, False, document)], 0, width))
