"""Documents of symbols, glue and layout, and a plain printer that tries each group flat, as Wadler's does."""

from typing import NamedTuple

GLUE = ("glue",)
INNER_LINE_END = "\0"  # stands for a line end within a copied token, which `nest` passes over


class Soft(NamedTuple):
    flat: str = ""
    broken: str = "\n"


class Box(NamedTuple):
    kind: str  # "group", "nest" or "indent"
    content: list  # of texts, GLUE, softs and boxes
    prefix: str = "    "


class _Open(NamedTuple):
    box: Box


_CLOSE = ("close",)


def printed(document, separator, width=None):
    """With no width, every soft is flat."""
    steps = _joined(document, separator or "")
    page = _Page()
    for index, step in enumerate(steps):
        is_flat = page.boxes[-1].is_flat if page.boxes else width is None
        if isinstance(step, _Open) and step.box.kind == "group" and not is_flat:
            is_flat = _fits(page.copy_of_line(), steps, index, width)
        page.take(step, is_flat)
    return page.text


def _fits(page, steps, start, width):
    depth, is_inside = len(page.boxes), True
    for index in range(start, len(steps)):
        page.take(steps[index], is_inside)
        line, line_end, _ = page.text.partition("\n")
        if len(line) > width or line_end:
            return len(line) <= width and not is_inside
        is_inside = is_inside and len(page.boxes) > depth
    return True


class _OpenBox(NamedTuple):
    kind: str
    prefix: str
    is_flat: bool
    is_due: bool  # whether the prefix comes before the next character that is not a line end


class _Page:
    def __init__(self, text="", boxes=()):
        self.text, self.boxes = text, list(boxes)

    def copy_of_line(self):
        """A group at the start of a line stands after the nests' prefixes, even if the line turns out to be empty."""
        margin = "".join(box.prefix for box in self.boxes if box.is_due and box.kind == "nest")
        boxes = [box._replace(is_due=box.is_due and box.kind != "nest") for box in self.boxes]
        return _Page(self.text[self.text.rfind("\n") + 1 :] + margin, boxes)

    def take(self, step, is_flat):
        if isinstance(step, _Open):
            kind, _, prefix = step.box
            self.boxes.append(_OpenBox(kind, "" if kind == "group" else prefix, is_flat, kind == "indent"))
        elif step is _CLOSE:
            self.boxes.pop()
        else:
            for character in step if isinstance(step, str) else step.flat if is_flat else step.broken:
                self.write(character)

    def write(self, character):
        if character in ("\n", INNER_LINE_END):
            self.text += "\n"
            self.boxes = [box._replace(is_due=character == "\n" or box.kind == "indent") for box in self.boxes]
        elif any(box.is_due for box in self.boxes):
            self.text += "".join(box.prefix for box in self.boxes if box.is_due) + character
            self.boxes = [box._replace(is_due=False) for box in self.boxes]
        else:
            self.text += character


def _joined(document, separator):
    """The texts, separators, softs and ends of boxes, in order."""
    steps, previous = [], None

    def symbol(first, last, own_steps):
        nonlocal previous
        if previous and first and not (separator.isspace() and (previous.isspace() or first.isspace())):
            at = len(steps)
            while isinstance(steps[at - 1], _Open):
                at -= 1
            steps.insert(at, separator)
        steps.extend(own_steps)
        previous = last

    def walk(parts):
        nonlocal previous
        for part in parts:
            if part is GLUE:
                previous = None
            elif isinstance(part, Soft):
                symbol(None, None, [part])
            elif isinstance(part, str):
                symbol(part[0].replace(INNER_LINE_END, "\n"), part[-1].replace(INNER_LINE_END, "\n"), [part])
            elif part.kind == "indent":
                own_steps = [_Open(part), *_joined(part.content, separator), _CLOSE]
                symbol(*_ends(own_steps), own_steps)
            else:
                steps.append(_Open(part))
                walk(part.content)
                steps.append(_CLOSE)

    walk(document)
    return steps


def _ends(steps):
    """The first and last characters of an `indent`, each None where a soft stands."""
    page, written = _Page(), [step for step in steps if isinstance(step, str | Soft)]
    for step in steps:
        page.take(step, True)
    return tuple(None if isinstance(written[end], Soft) else page.text[end] for end in (0, -1))
