"""The meaning of the specs of `context_specs`: a recursive walk of the derivation, with a dict for each scope."""

import json
import re
from itertools import chain, pairwise
from typing import NamedTuple

from tests.support.context_specs import Token, passed_item
from tests.support.documents import GLUE, INNER_LINE_END, Box, Soft, printed

_LONGEST = 4000  # parts of a document, and characters of an argument
_FUNCTIONS = {
    "upper": str.upper,
    "lower": str.lower,
    "trim": str.strip,
    "quote": lambda text: json.dumps(text, ensure_ascii=False),
    "slice": lambda text, start: text[start:],
    "replace": str.replace,
    "length": lambda text: str(len(text)),
}


class TooLong(Exception):
    pass


class Fault(NamedTuple):
    offset: int
    kind: str  # "error", "undefined", "duplicate" or "unmatched"
    text: str  # the message, key or subject
    first: int | None = None  # the offset of the first definition


class Verdict(NamedTuple):
    output: str
    faults: list  # in the order of the calls
    readings_disagree: bool
    tables: dict
    gathered: dict


def judge(spec, derivation, functions, presets, width=None):
    first = None
    if any(part[:3:2] == ("table", "later") for rule in spec.rules for part in _parts_of_rule(rule)):
        first = _Reading(spec, derivation, dict.fromkeys(functions, lambda *_: ""), presets, None)
    reading = _Reading(spec, derivation, functions, presets, first)
    document, tokens, text = reading.value.main, derivation.tokens, derivation.text
    if spec.preserves:
        start, stop = (tokens[0].start, _stop(tokens[-1])) if tokens else (0, 0)
        document = [*_symbols(text[:start]), *document, *_symbols(text[stop:])]
    disagree = any(reading.last_entry(*question) != answer for question, answer in reading.answers)
    tables = {name: reading.scopes[name, "input"].entries for name in spec.scopes}
    gathered = {name: [printed(each, spec.separator) for each in reading.value.lists[name]] for name in spec.gathered}
    return Verdict(printed(document, spec.separator, width or spec.width), reading.faults, disagree, tables, gathered)


class _Value(NamedTuple):
    main: list
    named: dict
    lists: dict  # for each gathered name, the document of each template in its translation
    first: int  # it covers tokens[first:last]
    last: int


class _Scope:
    def __init__(self, owner, counter=0, entries=()):
        self.owner, self.counter, self.entries = owner, counter, dict(entries)
        self.places = {}  # of each key's first entry


class _Reading:
    def __init__(self, spec, derivation, functions, presets, earlier):
        self.spec, self.functions, self.earlier = spec, functions, earlier
        self.tokens, self.text = derivation.tokens, derivation.text
        self.numbers_used, self.read, self.faults, self.answers = 0, 0, [], []
        self.open = {name: [_Scope("presets", 0, presets.get(name, ())), _Scope("input")] for name in spec.scopes}
        self.scopes = {(name, scope.owner): scope for name, scopes in self.open.items() for scope in scopes}
        self.value = self.of_node(derivation.root)

    def of_node(self, node):
        if isinstance(node, Token):
            self.read += 1
            nothing = {name: [] for name in self.spec.gathered}
            return _Value([_copied(node)], nothing, nothing, self.read - 1, self.read)
        tables = [name for name, rules in self.spec.scopes.items() if node.rule.name in rules]
        for name in tables:
            self.scopes[name, id(node)] = _Scope(id(node), self.open[name][-1].counter)
            self.open[name].append(self.scopes[name, id(node)])
        value = _Completion(self, node, [[self.of_node(each) for each in members] for members in node.members]).value()
        for name in tables:
            self.open[name].pop()
        return value

    def last_entry(self, table, owners, key):
        found = [self.scopes[table, owner].entries.get(key) for owner in owners]
        return next((value for value in reversed(found) if value is not None), None)

    def gap(self, index):
        """The ignored text before a token, or before the end."""
        return self.text[_stop(self.tokens[index - 1]) if index else 0 : self.offset(index)]

    def offset(self, index):
        return self.tokens[index].start if index < len(self.tokens) else len(self.text)

    def in_order(self, values):
        """The main translations, with the ignored text between them if it is preserved."""
        document = []
        for value in values:
            if self.spec.preserves and values[0].first < value.first < value.last:
                document += _symbols(self.gap(value.first))
            document += value.main
        return document

    def comments(self, first, last):
        comment, found = "#[^#]*#", []
        starts_line = not first or self.tokens[first - 1].text.endswith("\n")
        lines = re.findall(rf"(?:{comment}|[^#\n])*\n", self.gap(first) + "\n")[0 if starts_line else 1 :]
        if lines and not lines.pop().strip():
            while lines and lines[-1].strip():
                found[:0] = re.findall(comment, lines.pop())
        rest = re.match(rf"(?:{comment}| )*\n", self.gap(last) + "\n" * (last == len(self.tokens)))
        if rest and not self.tokens[last - 1].text.endswith("\n"):
            found += re.findall(comment, rest[0])
        return "".join(each + "\n" for each in found)


class _Completion:
    """The templates of one use of an alternative."""

    def __init__(self, reading, node, items):
        self.reading, self.node, self.items = reading, node, items
        self.written = []  # the indices of the items that count for `%gather`
        self.matched = None

    def value(self):
        reading, alternative = self.reading, self.node.alternative
        parts = list(_parts([alternative.template, *alternative.named.values()]))
        fresh = dict.fromkeys(part[1] for part in parts if part[0] == "fresh")
        self.numbers = {name: number for number, name in enumerate(fresh, reading.numbers_used + 1)}
        reading.numbers_used += len(fresh)
        if alternative.template is None:
            main, written = reading.in_order(list(chain(*self.items))), range(len(self.items))
        else:
            main, written = self.document(alternative.template), self.written[:]
        named = {name: self.document(template) for name, template in alternative.named.items()}
        for name in self.node.rule.names - set(named):
            named[name] = self.named(passed_item(alternative), name)
        lists = {}
        for name in reading.spec.gathered:
            unmentioned = [index for index in written if ("named", index, name) not in parts]
            lists[name] = [each for index in unmentioned for value in self.items[index] for each in value.lists[name]]
            lists[name] += [named[name]] if name in named else []
            named[name] = list(chain(*lists[name]))
        if max(map(_size, [main, *named.values(), *lists.values()])) > _LONGEST + 20 * (
            self.node.last - self.node.first
        ):
            raise TooLong
        return _Value(main, named, lists, self.node.first, self.node.last)

    def named(self, index, name):
        return [part for value in self.items[index] for part in value.named[name]]

    def document(self, template):
        """`~` ties together those parts of a word that write something."""
        document, is_tied = [], False
        for before, part in pairwise([None, *template]):
            if part != "~":
                is_tied = is_tied and before == "~"
                if written := self.part(part):
                    document += [GLUE] * is_tied + written
                    is_tied = True
        return document and [GLUE] * (template[0] == "~") + document + [GLUE] * (template[-1] == "~")

    def text(self, template, counts_as_written=False):
        before = len(self.written)
        text = printed(self.document(template), self.reading.spec.separator)
        if not counts_as_written:
            del self.written[before:]
        if len(text) > _LONGEST:
            raise TooLong
        return text

    def part(self, part):
        reading = self.reading
        match part:
            case "literal", text:
                return _symbols(text)
            case "item", index:
                self.written.append(index)
                return reading.in_order(self.items[index])
            case "named", index, name:
                return self.named(index, name)
            case "fresh", name:
                return [str(self.numbers[name])]
            case ("matched",):
                return [self.matched]
            case "source", function, index:
                values = self.items[index]
                return _symbols(self.source(function, values[0].first, values[-1].last) if values else "")
            case "call", "soft", _, literals:
                return [Soft(*literals)]
            case "call", "group" | "nest" | "indent" as kind, [template], prefix:
                content = self.document(template)
                return content and [Box(kind, content, *prefix)]
            case "call", "error", [message], _:
                return self.fault(message, "error", self.text(message))
            case "call", function, arguments, constants:
                texts = [self.text(each, function != "length") for each in arguments]
                return _symbols((_FUNCTIONS | reading.functions)[function](*texts, *constants))
            case "table", table, method, arguments:
                return self.table_call(table, method, *arguments)
            case "cases", "match", subject, arms, default:
                text = self.text(subject)
                for case, arm in arms:
                    if re.fullmatch(case, text) if isinstance(case, str) else self.text(case) == text:
                        return self.document(arm)
                return self.fault(subject, "unmatched", text) if default is None else self.document(default)
            case "cases", "replace", subject, arms, _:
                return _symbols(self.replaced(self.text(subject, True), arms))

    def source(self, function, first, last):
        reading = self.reading
        if first == last:
            return ""
        if function == "line":
            return str(reading.text.count("\n", 0, reading.offset(first)) + 1)
        if function == "comments":
            return reading.comments(first, last)
        return "".join(reading.gap(at) * (at > first) + _copied(reading.tokens[at]) for at in range(first, last))

    def replaced(self, text, arms):
        result, at, outer = "", 0, self.matched
        while at < len(text):
            for case, arm in arms:
                found = re.compile(case if isinstance(case, str) else re.escape(case[0][1])).match(text, at)
                if found and found[0]:
                    self.matched, at = found[0], found.end()
                    result += self.text(arm, True)
                    break
            else:
                result, at = result + text[at], at + 1
        self.matched = outer
        return result

    def table_call(self, table, method, key_template=None, second=None):
        reading = self.reading
        scope = reading.open[table][-1]
        if method == "next":
            scope.counter += 1
            return [str(scope.counter - 1)]
        key = self.text(key_template)
        if method in ("set", "add"):
            value = self.text(second)
            if method == "add" and key in scope.entries:
                self.fault(key_template, "duplicate", key, scope.places[key])
            scope.entries[key] = value
            scope.places.setdefault(key, self.place(key_template))
            return []
        question = table, [each.owner for each in reading.open[table]], key
        if method == "later" and reading.earlier:
            value = reading.earlier.last_entry(*question)
            reading.answers.append((question, value))
        else:
            value = reading.last_entry(*question)
        if value is not None:
            return _symbols(value)
        return self.fault(key_template, "undefined", key) if second is None else self.document(second)

    def fault(self, template, *details):
        self.reading.faults.append(Fault(self.place(template), *details))
        return []

    def place(self, template):
        named = [part[2 if part[0] == "source" else 1] for part in _parts([template]) if part[0] in _NAMING]
        firsts = [self.items[index][0].first for index in named if self.items[index]]
        return self.reading.offset([*firsts, self.node.first][0])


_NAMING = ("item", "named", "source")


def _parts(templates):
    """All parts, at any depth, in the order written."""
    for template in templates:
        for part in template if isinstance(template, list) else ():
            if part != "~":
                yield part
                match part:
                    case ("call", _, inner, _) | ("table", _, _, inner):
                        yield from _parts(inner)
                    case "cases", _, subject, arms, default:
                        yield from _parts([subject, *sum(arms, ()), default])


def _parts_of_rule(rule):
    for items, template, named in rule.alternatives:
        yield from _parts([template, *named.values()])
        for item in items:
            if not isinstance(item.symbol, str) and item.symbol.name is None:
                yield from _parts_of_rule(item.symbol)


def _size(document):
    return sum(1 + _size(part.content) if isinstance(part, Box) else 1 for part in document)


def _stop(token):
    return token.start + len(token.text)


def _copied(token):
    return token.text[:-1].replace("\n", INNER_LINE_END) + token.text[-1]


def _symbols(text):
    return [text] if text else []
