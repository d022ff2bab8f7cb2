"""A translator that builds the tree and walks it. It shares nothing with the drivers, so it can judge them."""

import json
import re
from itertools import pairwise
from typing import NamedTuple
from xml.sax.saxutils import escape

from sdt.runtime.protocol import SHIFT
from sdt.scheme.template import Call, Child, Fresh, SourceLine, SourceText, Template, Text, Word, walk_parts

GLUE = None  # in a list of output symbols: no separator here


class Node(NamedTuple):
    production: int | None  # None for a token
    children: tuple
    first: int  # it covers tokens[first:last]
    last: int


def translate(scheme, text, tokens, events, functions=None, comments=()):
    """`tokens` are (terminal, start, stop), and the kept `comments` (start, stop), in characters of `text`."""
    return _Translation(scheme, text, tokens, functions or {}, comments).of_tree(_tree_of(scheme.grammar, events))


def _tree_of(grammar, events):
    stack, shifted = [], 0
    for event in events:
        if event == SHIFT:
            stack.append(Node(None, (), shifted, shifted + 1))
            shifted += 1
        else:
            cut = len(stack) - len(grammar.productions[event].right)
            children = tuple(stack[cut:])
            stack[cut:] = [Node(event, children, children[0].first if children else shifted, shifted)]
    (root,) = stack
    return root


class _Translation:
    def __init__(self, scheme, text, tokens, functions, comments):
        self.scheme, self.text, self.tokens, self.functions, self.comments = scheme, text, tokens, functions, comments
        self.numbers_used = 0

    def of_tree(self, root):
        output = self.joined(self.of_node(root))
        if not self.scheme.preserves:
            return output
        spans = self.spans(root.first, root.last)
        return self.text[: spans[0][0]] + output + self.text[spans[-1][1] :] if spans else output + self.text

    def of_node(self, node):
        """Children first and from the left, which is the order of the reductions."""
        if node.production is None:
            _, start, stop = self.tokens[node.first]
            return _symbols(self.text[start:stop])
        template = self.scheme.templates[node.production]
        outputs = [self.of_node(child) for child in node.children]
        output = _Reduction(self, node, outputs).of_part(template)
        self.numbers_used += len({part.slot for part in walk_parts(template) if isinstance(part, Fresh)})
        return output

    def spans(self, first, last):
        """Where those of tokens[first:last] lie that have text."""
        return [(start, stop) for _, start, stop in self.tokens[first:last] if start < stop]

    def joined(self, symbols):
        separator, output, previous = self.scheme.separator, "", GLUE
        for symbol in symbols:
            if previous and symbol and not (separator.isspace() and (previous[-1].isspace() or symbol[0].isspace())):
                output += separator
            output += symbol or ""
            previous = symbol
        return output


class _Reduction:
    def __init__(self, translation, node, outputs):
        self.translation, self.node, self.outputs = translation, node, outputs

    def of_parts(self, parts):
        return [symbol for part in parts for symbol in self.of_part(part)]

    def of_part(self, part):
        whole = self.translation
        match part:
            case Text():
                return [part.text]
            case Child():
                return self.outputs[part.start]
            case Fresh():
                return [str(whole.numbers_used + part.slot + 1)]
            case Word():
                written = [symbols for symbols in map(self.of_part, part.parts) if symbols]
                return [symbol for symbols in written for symbol in (GLUE, *symbols)][1:]
            case SourceText():
                spans = self.spans(part)
                return _symbols(whole.text[spans[0][0] : spans[-1][1]] if spans else "")
            case SourceLine() if part.start == len(self.node.children) > 0:  # an absent item that ends its rule
                read = whole.spans(0, self.node.last)
                return [str(whole.text.count("\n", 0, read[-1][1] if read else 0) + 1)]
            case SourceLine():
                following = whole.tokens[self.token_at(part.start) :]
                return [str(whole.text.count("\n", 0, following[0][1] if following else None) + 1)]
            case Call():
                texts = [whole.joined(self.of_parts(argument)) for argument in part.arguments]
                function = whole.functions[part.function] if part.is_host else _BUILTINS[part.function]
                return _symbols(function(*texts, *part.constants))
        return self.of_template(part)

    def of_template(self, template):
        if not self.translation.scheme.preserves:
            symbols = self.of_parts(template.parts)
            return symbols and [GLUE] * template.attaches_left + symbols + [GLUE] * template.attaches_right
        if template.is_explicit:
            return self.rescued_stretches(template) + self.of_parts(template.parts)
        symbols, end = [], None
        for item in template.items:
            if spans := self.spans(item):
                symbols += _symbols("" if end is None else self.translation.text[end : spans[0][0]])
                end = spans[-1][1]
            symbols += self.of_part(item)
        return symbols

    def rescued_stretches(self, template):
        """The stretches with a kept comment that lie between the template's items or in those that it drops."""
        written = [part for top in template.parts for part in _own_parts(top)]
        kept = [self.spans(part) for part in written if isinstance(part, Child | Template | SourceText)]
        return [
            self.translation.text[start:stop]
            for (_, start), (stop, _) in pairwise(self.spans(template))
            if any(start <= low and high <= stop for low, high in self.translation.comments)
            and not any(spans and spans[0][0] < start and stop < spans[-1][1] for spans in kept)
        ]

    def token_at(self, position):
        children = self.node.children
        return children[position].first if position < len(children) else self.node.last

    def spans(self, item):
        return self.translation.spans(self.token_at(item.start), self.token_at(item.stop))


def _own_parts(part):
    """The part and those in its words and calls, without looking into groups."""
    inner = part.parts if isinstance(part, Word) else sum(part.arguments, ()) if isinstance(part, Call) else ()
    return [part, *(each for one in inner for each in _own_parts(one))]


def _symbols(text):
    return [text] if text else []


def _unescape(text):
    def decode(escape):
        decoded = "'" if escape[0] == "\\'" else json.loads(f'"{escape[0]}"')
        return escape[0] if "\ud800" <= decoded <= "\udfff" else decoded

    pair = r"\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}"
    return re.sub(pair + r"""|\\u[0-9a-fA-F]{4}|\\['"\\/bfnrt]""", decode, text)


_BUILTINS = {
    "upper": str.upper,
    "lower": str.lower,
    "trim": str.strip,
    "slice": lambda text, start, stop=None: text[start:stop],
    "replace": str.replace,
    "indent": lambda text, prefix: re.sub(r"(?m)^(?=.)", lambda _: prefix, text),
    "unescape": _unescape,
    "quote": lambda text: json.dumps(text, ensure_ascii=False),
    "xml": lambda text: escape(text, {'"': "&quot;", "'": "&apos;"}),
}
