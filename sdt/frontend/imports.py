"""Many files to one set of definitions and directives: `%include` and `%import`.

Finding the copies of one definition that imports have brought by different routes.

`%override` and `%extend`.

The statements of the files that a spec includes or imports, and the error for one that is missing.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence

from attrs import Factory, define, evolve

from sdt import limits
from sdt.diagnostics import Place, place_at
from sdt.errors import SpecError
from sdt.files.specs import Finder, Source
from sdt.frontend import ast, precedence
from sdt.frontend.faults import Faults, brief, fault, missing_file_error, suggestion
from sdt.frontend.parser import Statement, defined_name, read_statements
from sdt.scheme.scheme import Example


class Library:
    """The files of one spec, each read once. `files` stands in for the disk, as in `Finder`."""

    def __init__(self, main: Source, files: Mapping[str, str] | Sequence[Source] | None) -> None:
        self._finder, self._is_on_disk = Finder(main, files), files is None
        self._statements: dict[str, list[Statement]] = {}
        self._size = 0

    @property
    def sources(self) -> tuple[Source, ...]:
        return self._finder.sources

    def identity(self, source: Source) -> str:
        """The same for two sources just when they are one file."""
        return source.path or ""

    def statements(self, source: Source) -> list[Statement]:
        identity = self.identity(source)
        if identity not in self._statements:
            room = limits.SPEC_SIZE.value - self._size
            if len(source.text) > room:
                raise SpecError(limits.SPEC_SIZE.passed("the spec has", place_at(source.name, source.text, room)))
            self._size += len(source.text)
            self._statements[identity] = read_statements(source)
        return self._statements[identity]

    def find(self, dotted: str, asker: Source, place: Place) -> Source:
        """The file that `.folder.name` or `name` means in `asker`."""
        try:
            source = self._finder.find(dotted, asker)
        except SpecError as error:
            raise SpecError(*(found._replace(place=found.place or place) for found in error.diagnostics)) from None
        if source is None:
            raise missing_file_error(dotted, asker, place, self._is_on_disk)
        return source


def source_of(definition: ast.Definition) -> Hashable:
    """Equal for the copies of one text. `%override` and `%extend` make it another."""
    return definition.origin or definition.name.place, tuple(choice.place for choice in definition.choices)


def copies_among(definitions: Mapping[str, ast.Definition]) -> list[list[str]]:
    """The sets of keys whose definitions have one source and refer only to copies of each other, each in order.

    This is partition refinement, as in minimising a DFA, so rules may be recursive.
    """
    sources = {key: source_of(definition) for key, definition in definitions.items()}
    counts = Counter(sources.values())
    uses = {key: ast.keys_used_by(definitions[key]) for key, source in sources.items() if counts[source] > 1}
    classes = _numbered({key: sources[key] for key in uses})
    while True:
        refined = _numbered({key: (classes[key], *(classes.get(used, used) for used in uses[key])) for key in uses})
        if refined == classes:
            break
        classes = refined
    members: dict[int, list[str]] = {}
    for key, number in classes.items():
        members.setdefault(number, []).append(key)
    return [keys for keys in members.values() if len(keys) > 1]


def _numbered(signatures: Mapping[str, Hashable]) -> dict[str, int]:
    numbers: dict[Hashable, int] = {}
    return {key: numbers.setdefault(signature, len(numbers)) for key, signature in signatures.items()}


def redefine(definitions: dict[str, ast.Definition], statement: ast.Redefinition) -> None:
    new = statement.definition
    key, place = new.name.key, new.name.place
    old = definitions.get(key)
    if old is None:
        advice = suggestion(key, definitions, f"to define it, leave out {statement.keyword}")
        raise fault(f"there is no `{brief(key)}` to {statement.keyword[1:]}", place, advice)
    if statement.keyword == "%override":
        definitions[key] = evolve(new, brings_precedence=old.brings_precedence)
    elif new.parameters != old.parameters:
        head = f"{key}{{{', '.join(old.parameters)}}}" if old.parameters else key
        note = ("it is defined here", old.name.place)
        raise fault(f"`{brief(key)}` has other parameters", place, f"write %extend {brief(head)}:", note=note)
    else:
        definitions[key] = evolve(old, choices=old.choices + new.choices)


def helpers_of(statements: list[Statement], definitions: dict[str, ast.Definition]) -> tuple[set[str], ast.Name | None]:
    """The rules of a file that its redefinitions of other files' rules lead to, and its first rule if in doubt.

    A first rule that leads back to a redefinition may be the top of the grammar. It is, if it stands above them all.
    """
    rules = {each.name.key: each for each in statements if isinstance(each, ast.Definition) and not each.is_terminal}
    redefined = [
        each.definition
        for each in statements
        if isinstance(each, ast.Redefinition) and each.definition.name.key not in rules
    ]
    named = [key for each in redefined for key in ast.keys_used_by(each) if key in rules]
    helpers = set(ast.needed_by(named, rules))
    first = next((rule.name for rule in rules.values() if not rule.parameters), None)
    if not first or first.key not in helpers:
        return helpers, None
    if set(ast.needed_by([first.key], definitions)).isdisjoint(each.name.key for each in redefined):
        return helpers, None
    return helpers - {first.key} if first.place.line < redefined[0].name.place.line else helpers, first


# Ways out for a name that is defined twice.
_JOINING = "join the alternatives with `|`, or start this one with %extend or %override"
_RENAMING = "leave out this import, or give it another name: %import file.NAME -> OTHER"


@define
class Spec:
    """A file with all that it brings in. Everything is in reading order; an included file stands where it is named.

    A definition's key is its name, unless it has a dot: then no spec can write it. `common.DIGIT` is one that an import
    needed, and `12.INT` is a second arrival of `INT`, which must turn out to be a copy of the first.
    """

    definitions: dict[str, ast.Definition] = Factory(dict)
    ignores: list[ast.Ignore] = Factory(list)
    functions: list[ast.Directive] = Factory(list)  # the `%function` lines
    imported_functions: list[ast.Directive] = Factory(list)  # they count only if a call outlasts the overrides
    precedences: list[precedence.Declaration] = Factory(list)
    settings: dict[str, ast.Directive] = Factory(dict)  # the directives that do not add up, by keyword
    examples: list[Example] = Factory(list)
    own: list[str] = Factory(list)  # the keys that the file itself defines
    redefinitions: list[ast.Redefinition] = Factory(list)  # those of the file itself
    helpers: set[str] = Factory(set)  # the rules that a file defines for its `%override` and `%extend` lines
    doubtful_start: ast.Name | None = None  # the file's first rule, if it could be such a helper or the top
    mentions: list[ast.Value] = Factory(list)  # names where they are defined, other values where they are used
    included: set[str] = Factory(set)
    origins: dict[str, Place] = Factory(dict)  # for each imported key, the definition that it copies
    arrivals: dict[str, ast.Definition] = Factory(dict)  # the definitions before any `%override` or `%extend`
    repeats: dict[str, SpecError] = Factory(dict)  # keys for a name's second arrival, with the error if it differs

    @property
    def ranks(self) -> list[precedence.DeclaredLevel]:
        return precedence.combined(self.precedences, self.definitions)


def compose(source: Source, library: Library) -> Spec:
    composer = _Composer(library)
    spec = composer.spec_of(source)
    composer.faults.raise_any()
    return spec


class _Composer:
    def __init__(self, library: Library) -> None:
        self.faults = Faults()
        self._library = library
        self._open: list[Source] = []  # the chain of files being read
        self._specs: dict[str, Spec] = {}
        self._prefixes: dict[str, str] = {}
        self._copied = 0

    def spec_of(self, source: Source) -> Spec:
        identity = self._library.identity(source)
        if identity not in self._specs:
            spec = Spec()
            self._add_file(spec, source, is_included=False)
            for definitions in (spec.arrivals, spec.definitions):
                _merge(spec, copies_among(definitions))
            for error in spec.repeats.values():
                self.faults.add(error)
            spec.functions += _calls_among(spec.imported_functions, spec.definitions.values())
            self._specs[identity] = spec
        return self._specs[identity]

    def _add_file(self, spec: Spec, source: Source, is_included: bool) -> None:
        statements = self._library.statements(source)
        imports = self._gather_imports([each for each in statements if isinstance(each, ast.Import)])
        settings: dict[str, ast.Directive] = {}
        self._open.append(source)
        for statement in statements:
            match statement:
                case ast.Include():
                    self._include(spec, statement)
                case ast.Import():
                    spec.mentions += [here for _, here in statement.names]
                    if statement.path in imports:
                        self._import(spec, imports.pop(statement.path))
                case ast.Definition() | ast.Redefinition():
                    definition = statement if isinstance(statement, ast.Definition) else statement.definition
                    spec.mentions.append(definition.name)
                    if not definition.is_terminal:
                        spec.mentions += _unnamed(ast.values_within(definition.choices))
                    if definition is statement:
                        self._define(spec, definition, is_own=not is_included)
                case ast.Ignore():
                    spec.mentions += _unnamed(ast.values_within(statement.choices))
                    spec.ignores.append(statement)
                case ast.Directive():
                    if statement.keyword != "%join":
                        spec.mentions += _unnamed(statement.values)
                    with self.faults.gathering():
                        self._add_directive(spec, statement, settings, is_own=not is_included)
                case Example() if not is_included:
                    spec.examples.append(statement)
        self._open.pop()
        redefinitions = [statement for statement in statements if isinstance(statement, ast.Redefinition)]
        for redefinition in redefinitions:
            with self.faults.gathering():
                redefine(spec.definitions, redefinition)
        spec.redefinitions = redefinitions  # an included file's are replaced by those of the file that includes it
        helpers, spec.doubtful_start = helpers_of(statements, spec.definitions)
        spec.helpers |= helpers
        _overrule(spec.settings, settings)

    def _add_directive(
        self, spec: Spec, directive: ast.Directive, settings: dict[str, ast.Directive], is_own: bool
    ) -> None:
        if directive.keyword == "%function":
            spec.functions.append(directive)
        elif directive.keyword in precedence.KEYWORDS:
            spec.precedences.append(directive)
        elif directive.keyword == "%declare":
            for name in _declared_names(directive):
                spec.mentions.append(name)
                if name.key not in spec.definitions or spec.definitions[name.key].choices:
                    self._define(spec, ast.Definition(name, ()), is_own)
        else:
            _add_setting(settings, directive)

    def _define(self, spec: Spec, definition: ast.Definition, is_own: bool, advice: str = _JOINING) -> None:
        name = definition.name
        key = name.key
        if key in spec.definitions:
            note = ("it is first defined here", spec.definitions[key].name.place)
            error = fault(f"`{brief(key)}` is defined twice", name.place, advice, note=note)
            if source_of(definition) not in map(source_of, (spec.arrivals[key], spec.definitions[key])):
                self.faults.add(error)
                return
            key = f"{len(spec.definitions)}.{key}"
            spec.repeats[key] = error
        spec.definitions[key] = spec.arrivals[key] = definition
        if is_own:
            spec.own.append(key)

    def _find(self, statement: ast.Include | ast.Import) -> Source:
        source = self._library.find(statement.path, self._open[-1], statement.place)
        if source in self._open:
            chain = " -> ".join(each.name for each in [*self._open[self._open.index(source) :], source])
            advice = "move what they share to a file that brings in neither"
            raise fault(f"the files bring each other in, in a cycle: {chain}", statement.place, advice)
        if len(self._open) > limits.SPEC_NESTING.value:
            raise SpecError(limits.SPEC_NESTING.passed("the included files have", statement.place))
        return source

    def _include(self, spec: Spec, statement: ast.Include) -> None:
        source = self._find(statement)
        identity = self._library.identity(source)
        if identity not in spec.included:
            spec.included.add(identity)
            self._add_file(spec, source, is_included=True)

    @staticmethod
    def _gather_imports(statements: list[ast.Import]) -> dict[str, ast.Import]:
        """One import for each file, so that the imported definitions refer to each other by their names here."""
        gathered: dict[str, ast.Import] = {}
        names: dict[str, list[tuple[ast.Name, ast.Name]]] = {}
        for statement in statements:
            gathered.setdefault(statement.path, statement)
            names.setdefault(statement.path, []).extend(statement.names)
        return {path: evolve(statement, names=tuple(names[path])) for path, statement in gathered.items()}

    def _import(self, spec: Spec, statement: ast.Import) -> None:
        """Copy the named definitions. Those that they need come too, under keys that no spec can write.

        The rules among them bring their precedences and their `%function` names.
        """
        source = self._find(statement)
        their_spec = self.spec_of(source)
        theirs = their_spec.definitions
        wanted = []
        for there, here in statement.names:
            with self.faults.gathering():
                _check_import(there, here, theirs, statement.path)
                wanted.append((there.key, here))
        prefix = self._prefix_of(source, statement.path)
        needed = ast.needed_by([key for key, _ in wanted], theirs)
        keys = {key: f"{prefix}.{key}" for key in needed} | {key: here.key for key, here in reversed(wanted)}
        hidden = [(key, evolve(theirs[key].name, key=keys[key])) for key in needed if "." in keys[key]]
        has_precedence = any(isinstance(each, ast.Directive) for each in their_spec.precedences)
        for key, name in wanted + hidden:
            self._copied += 1 + len(ast.keys_used_by(theirs[key]))
            if self._copied > limits.GRAMMAR_SIZE.value:
                raise SpecError(limits.GRAMMAR_SIZE.passed("the imports have", statement.place))
            if spec.origins.get(name.key) != theirs[key].name.place:
                origin = theirs[key].origin or theirs[key].name.place
                copy = evolve(ast.rekeyed(theirs[key], keys), name=name, origin=origin)
                copy = evolve(copy, brings_precedence=True) if has_precedence else copy
                self._define(spec, copy, is_own=False, advice=_RENAMING)
                spec.origins[name.key] = theirs[key].name.place
        rules = [theirs[key] for key in needed if not theirs[key].is_terminal]
        spec.precedences.append(precedence.rekeyed(precedence.ranks_for(rules, their_spec.ranks, theirs), keys))
        spec.imported_functions += _calls_among(their_spec.functions, rules)

    def _prefix_of(self, source: Source, path: str) -> str:
        identity = self._library.identity(source)
        if identity not in self._prefixes:
            prefix = path.lstrip(".")
            self._prefixes[identity] = f"{prefix}{len(self._prefixes)}" if prefix in self._prefixes.values() else prefix
        return self._prefixes[identity]


def _merge(spec: Spec, copies: list[list[str]]) -> None:
    """Leave one of each set of copies, and all that have names of their own in the spec."""
    keys: dict[str, str] = {}
    for alike in copies:
        kept = next((key for key in alike if "." not in key), alike[0])
        keys |= {key: kept for key in alike if "." in key and key != kept}
        for key in alike:
            if key in spec.repeats and key.partition(".")[2] in alike:
                del spec.repeats[key]
    if not keys:
        return
    for definitions in (spec.arrivals, spec.definitions):
        for key in list(definitions):
            if key in keys:
                del definitions[key]
            else:
                definitions[key] = ast.rekeyed(definitions[key], keys)
    spec.precedences = [precedence.rekeyed(each, keys) if isinstance(each, list) else each for each in spec.precedences]


def _calls_among(lines: list[ast.Directive], rules: Iterable[ast.Definition]) -> list[ast.Directive]:
    """A `%function` line for each name on these that one of the rules calls."""
    called = set[str]().union(*map(ast.functions_called_by, rules if lines else ()))
    names = ((line, value) for line in lines for value in line.values if isinstance(value, ast.Name))
    return [evolve(line, values=(name,)) for line, name in names if name.text in called]


def _unnamed(values: Iterable[ast.Value]) -> list[ast.Value]:
    return [value for value in values if isinstance(value, ast.Literal | ast.Regex)]


def _check_import(there: ast.Name, here: ast.Name, theirs: dict[str, ast.Definition], path: str) -> None:
    if there.key not in theirs:
        known = [key for key in theirs if "." not in key]
        advice = suggestion(there.key, known, f"it defines {brief(', '.join(known)) or 'nothing'}")
        raise fault(f"`{brief(path)}` does not define `{brief(there.key)}`", there.place, advice)
    if ast.is_terminal_name(there.text) != ast.is_terminal_name(here.text):
        advice = "a rule's new name is in lower case, a terminal's in upper case"
        raise fault(f"`{brief(there.text)}` cannot be imported as `{brief(here.text)}`", here.place, advice)


def _declared_names(directive: ast.Directive) -> list[ast.Name]:
    names = [defined_name(value) for value in directive.values if isinstance(value, ast.Name)]
    if not names or len(names) < len(directive.values):
        raise fault("%declare takes the names of terminals", directive.place, "write it like %declare INDENT DEDENT")
    return names


def _add_setting(settings: dict[str, ast.Directive], directive: ast.Directive) -> None:
    keyword = directive.keyword
    if keyword in settings:
        note = ("it is first given here", settings[keyword].place)
        raise fault(f"{keyword} is given twice", directive.place, "keep one of them", note=note)
    if rival := settings.get(_rival_of(keyword)):
        advice = "%join spaces the output anew and %preserve keeps the input's spacing; keep one of them"
        note = (f"{rival.keyword} is here", rival.place)
        raise fault("%join and %preserve exclude each other", directive.place, advice, note=note)
    settings[keyword] = directive


def _overrule(settings: dict[str, ast.Directive], winners: dict[str, ast.Directive]) -> None:
    for keyword, directive in winners.items():
        settings.pop(_rival_of(keyword), None)
        settings[keyword] = directive


def _rival_of(keyword: str) -> str:
    return {"%join": "%preserve", "%preserve": "%join"}.get(keyword, "")
