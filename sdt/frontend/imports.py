"""Import resolution: a spec and the files that it brings in become one set of definitions and directives.

`%include` splices in a file's statements. `%import` resolves the other file by itself, and copies the named definitions
and all that they refer to. A file's `%override` and `%extend` lines apply after its other statements. A definition that
arrives by several routes, as in a diamond of imports, is merged into one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property

from attrs import Factory, define, evolve

from sdt import limits
from sdt.diagnostics import Place, place_at
from sdt.errors import SpecError
from sdt.files.specs import Source, SpecFinder
from sdt.frontend import ast, declarations, precedence
from sdt.frontend.parser import Statement, check_defined_name, parse_statements
from sdt.frontend.reporting import ErrorCollector, brief, missing_file_error, spec_error, suggestion
from sdt.scheme.scheme import Example

# Help for a name that is defined twice.
_JOIN_HINT = "join the alternatives with `|`, or start this one with %extend or %override"
_RENAME_HINT = "leave out this import, or give it another name: %import file.NAME -> OTHER"


@define
class Spec:
    """A file with all that it brings in. Everything is in source order, an included file at its `%include`.

    A definition's key is its name, or a hidden key, which has a dot so that no spec can write it. `common.DIGIT` is a
    definition that an imported one refers to. `12.INT` is a second definition of `INT`, which is an error unless it
    proves to be a copy of the first.
    """

    definitions: dict[str, ast.Definition] = Factory(dict)  # by key
    ignores: list[ast.Ignore] = Factory(list)
    declarations: list[ast.Directive] = Factory(list)  # the `%function`, `%table` and `%gather` lines
    precedences: list[precedence.Declaration] = Factory(list)
    options: dict[str, ast.Directive] = Factory(dict)  # by keyword, the directives that a file may give only once
    examples: list[Example] = Factory(list)
    own_keys: list[str] = Factory(list)  # of the definitions in the file itself, neither included nor imported
    redefinitions: list[ast.Redefinition] = Factory(list)  # in the file itself
    auxiliary_rules: set[str] = Factory(set)  # see `_find_auxiliary_rules`
    ambiguous_start: ast.Name | None = None  # the file's first rule, if it could be either auxiliary or the start
    # For ordering the terminals: names where they are defined or imported, literals and regexes where they are used.
    mentions: list[ast.Value] = Factory(list)
    sources: tuple[Source, ...] = ()  # all the files that were read, the spec itself first

    # The rest is used only while imports are being resolved.
    included: set[str] = Factory(set)  # the ids of the files included so far
    origins: dict[str, Place] = Factory(dict)  # for each imported key, the place of the definition that it copies
    originals: dict[str, ast.Definition] = Factory(dict)  # the definitions before any `%override` or `%extend`
    duplicates: dict[str, SpecError] = Factory(dict)  # for each key like `12.INT`, the error if it is no copy
    imported_declarations: list[ast.Directive] = Factory(list)  # kept only if a use remains after the redefinitions

    @property
    def precedence_entries(self) -> list[precedence.PrecedenceEntry]:
        return precedence.merge_levels(self.precedences, self.definitions)


def resolve_imports(source: Source, files: Mapping[str, str] | Sequence[Source] | None) -> Spec:
    """Parse a spec and all the files that it brings in. `files` stands in for the disk, as in `SpecFinder`."""
    loader = _SpecLoader(source, files)
    resolver = _ImportResolver(loader)
    spec = resolver.resolve(source)
    resolver.errors.raise_any()
    return evolve(spec, sources=loader.finder.sources)


class _SpecLoader:
    """Finds the files of one spec, parses each once, and bounds their total size."""

    def __init__(self, main: Source, files: Mapping[str, str] | Sequence[Source] | None) -> None:
        self.finder, self._is_on_disk = SpecFinder(main, files), files is None
        self._statements: dict[str, list[Statement]] = {}
        self._characters = limits.Budget(limits.SPEC_SIZE.value)

    def statements(self, source: Source) -> list[Statement]:
        file_id = _file_id(source)
        if file_id not in self._statements:
            room = self._characters.left
            if not self._characters.spend(len(source.text)):
                raise SpecError(limits.SPEC_SIZE.passed("the spec has", place_at(source.name, source.text, room)))
            self._statements[file_id] = parse_statements(source)
        return self._statements[file_id]

    def find(self, dotted: str, importer: Source, place: Place) -> Source:
        """The file that the path `.folder.name` or `name` means in `importer`."""
        try:
            source = self.finder.find(dotted, importer)
        except SpecError as error:
            raise SpecError(*(found._replace(place=found.place or place) for found in error.diagnostics)) from None
        if source is None:
            raise missing_file_error(dotted, importer, place, self._is_on_disk)
        return source


class _ImportResolver:
    def __init__(self, loader: _SpecLoader) -> None:
        self.errors = ErrorCollector()
        self._loader = loader
        self._file_stack: list[Source] = []  # the files being read, each brought in by the one before
        self._specs: dict[str, Spec] = {}  # by file id
        self._prefixes: dict[str, str] = {}  # by file id

    @cached_property
    def _copied_symbols(self) -> limits.Budget:
        return limits.Budget(limits.GRAMMAR_SIZE.value)

    def resolve(self, source: Source) -> Spec:
        file_id = _file_id(source)
        if file_id not in self._specs:
            spec = Spec()
            self._add_file(spec, source, is_included=False)
            for definitions in (spec.originals, spec.definitions):
                _merge_copies(spec, _find_copies(definitions))
            for error in spec.duplicates.values():
                self.errors.add(error)
            spec.declarations += declarations.used_by(spec.definitions.values(), spec.imported_declarations)
            self._specs[file_id] = spec
        return self._specs[file_id]

    def _add_file(self, spec: Spec, source: Source, is_included: bool) -> None:
        statements = self._loader.statements(source)
        imports = self._gather_imports([each for each in statements if isinstance(each, ast.Import)])
        options: dict[str, ast.Directive] = {}
        self._file_stack.append(source)
        for statement in statements:
            match statement:
                case ast.Include():
                    self._include(spec, statement)
                case ast.Import():
                    spec.mentions += [name.local for name in statement.names]
                    if statement.path in imports:
                        self._import(spec, imports.pop(statement.path))
                case ast.Definition() | ast.Redefinition():
                    definition = statement if isinstance(statement, ast.Definition) else statement.definition
                    spec.mentions.append(definition.name)
                    if not definition.is_terminal:
                        spec.mentions += _anonymous_terminals(ast.walk_values(definition.choices))
                    if definition is statement:
                        self._define(spec, definition, is_own=not is_included)
                case ast.Ignore():
                    spec.mentions += _anonymous_terminals(ast.walk_values(statement.choices))
                    spec.ignores.append(statement)
                case ast.Directive():
                    if statement.keyword != "%join":
                        spec.mentions += _anonymous_terminals(statement.values)
                    with self.errors.collecting():
                        self._add_directive(spec, statement, options, is_own=not is_included)
                case Example() if not is_included:
                    spec.examples.append(statement)
        self._file_stack.pop()
        redefinitions = [statement for statement in statements if isinstance(statement, ast.Redefinition)]
        for redefinition in redefinitions:
            with self.errors.collecting():
                _apply_redefinition(spec.definitions, redefinition)
        spec.redefinitions = redefinitions  # the outermost file assigns last, so its own remain
        auxiliary_rules, spec.ambiguous_start = _find_auxiliary_rules(statements, spec.definitions)
        spec.auxiliary_rules |= auxiliary_rules
        _override_options(spec.options, options)

    def _add_directive(
        self, spec: Spec, directive: ast.Directive, options: dict[str, ast.Directive], is_own: bool
    ) -> None:
        if directive.keyword in declarations.USAGES:
            declarations.names_in(directive)  # checked here, since an import may drop or rewrite the line
            spec.declarations.append(directive)
        elif directive.keyword in precedence.KEYWORDS:
            spec.precedences.append(directive)
        elif directive.keyword == "%declare":
            for name in _declared_names(directive):
                spec.mentions.append(name)
                if name.key not in spec.definitions or spec.definitions[name.key].choices:
                    self._define(spec, ast.Definition(name, ()), is_own)
        else:
            _add_option(options, directive)

    def _define(self, spec: Spec, definition: ast.Definition, is_own: bool, advice: str = _JOIN_HINT) -> None:
        name = definition.name
        key = name.key
        if key in spec.definitions:
            note = ("it is first defined here", spec.definitions[key].name.place)
            error = spec_error(f"`{brief(key)}` is defined twice", name.place, advice, note=note)
            if _provenance(definition) not in map(_provenance, (spec.originals[key], spec.definitions[key])):
                self.errors.add(error)
                return
            key = f"{len(spec.definitions)}.{key}"  # perhaps a copy, which `_merge_copies` decides
            spec.duplicates[key] = error
        spec.definitions[key] = spec.originals[key] = definition
        if is_own:
            spec.own_keys.append(key)

    def _find(self, statement: ast.Include | ast.Import) -> Source:
        source = self._loader.find(statement.path, self._file_stack[-1], statement.place)
        if source in self._file_stack:
            chain = " -> ".join(each.name for each in [*self._file_stack[self._file_stack.index(source) :], source])
            advice = "move what they share to a file that brings in neither"
            raise spec_error(f"the files bring each other in, in a cycle: {chain}", statement.place, advice)
        if len(self._file_stack) > limits.SPEC_NESTING.value:
            raise SpecError(limits.SPEC_NESTING.passed("the included files have", statement.place))
        return source

    def _include(self, spec: Spec, statement: ast.Include) -> None:
        source = self._find(statement)
        file_id = _file_id(source)
        if file_id not in spec.included:
            spec.included.add(file_id)
            self._add_file(spec, source, is_included=True)

    @staticmethod
    def _gather_imports(statements: list[ast.Import]) -> dict[str, ast.Import]:
        """Merge the imports of each path, so that the copied definitions refer to each other by their local names."""
        gathered: dict[str, ast.Import] = {}
        names: dict[str, list[ast.ImportedName]] = {}
        for statement in statements:
            gathered.setdefault(statement.path, statement)
            names.setdefault(statement.path, []).extend(statement.names)
        return {path: evolve(statement, names=tuple(names[path])) for path, statement in gathered.items()}

    def _import(self, spec: Spec, statement: ast.Import) -> None:
        """Copy the named definitions under their local names, and those that they refer to under hidden keys.

        The copied rules bring their precedence levels and the declarations that they use.
        """
        source = self._find(statement)
        remote_spec = self.resolve(source)
        available = remote_spec.definitions
        wanted = []
        for remote, local in statement.names:
            with self.errors.collecting():
                _check_import(remote, local, available, statement.path)
                wanted.append((remote.key, local))
        prefix = self._prefix_of(source, statement.path)
        needed = ast.reachable_keys([key for key, _ in wanted], available)
        keys = {key: f"{prefix}.{key}" for key in needed} | {key: local.key for key, local in reversed(wanted)}
        hidden = [(key, evolve(available[key].name, key=keys[key])) for key in needed if "." in keys[key]]
        has_precedence = any(isinstance(each, ast.Directive) for each in remote_spec.precedences)
        for key, name in wanted + hidden:
            if not self._copied_symbols.spend(1 + len(ast.referenced_keys(available[key]))):
                raise SpecError(limits.GRAMMAR_SIZE.passed("the imports have", statement.place))
            if spec.origins.get(name.key) != available[key].name.place:
                origin = available[key].origin or available[key].name.place
                copy = evolve(ast.rename_references(available[key], keys), name=name, origin=origin)
                copy = evolve(copy, brings_precedence=True) if has_precedence else copy
                self._define(spec, copy, is_own=False, advice=_RENAME_HINT)
                spec.origins[name.key] = available[key].name.place
        rules = [available[key] for key in needed if not available[key].is_terminal]
        entries = precedence.entries_used_by(rules, remote_spec.precedence_entries, available)
        spec.precedences.append(precedence.rename_entries(entries, keys))
        spec.imported_declarations += _declarations_brought(remote_spec, rules, wanted + hidden)

    def _prefix_of(self, source: Source, path: str) -> str:
        """The prefix of the hidden keys for a file: the path of its first import, numbered if that is taken."""
        file_id = _file_id(source)
        if file_id not in self._prefixes:
            prefix = path.lstrip(".")
            self._prefixes[file_id] = f"{prefix}{len(self._prefixes)}" if prefix in self._prefixes.values() else prefix
        return self._prefixes[file_id]


def _file_id(source: Source) -> str:
    """Equal for two sources exactly if they are the same file."""
    return source.path or ""


def _check_import(remote: ast.Name, local: ast.Name, available: dict[str, ast.Definition], path: str) -> None:
    if remote.key not in available:
        known = [key for key in available if "." not in key]
        advice = suggestion(remote.key, known, f"it defines {brief(', '.join(known)) or 'nothing'}")
        raise spec_error(f"`{brief(path)}` does not define `{brief(remote.key)}`", remote.place, advice)
    if ast.is_terminal_name(remote.text) != ast.is_terminal_name(local.text):
        advice = "a rule's new name is in lower case, a terminal's in upper case"
        raise spec_error(f"`{brief(remote.text)}` cannot be imported as `{brief(local.text)}`", local.place, advice)


def _declared_names(directive: ast.Directive) -> list[ast.Name]:
    names = [check_defined_name(value) for value in directive.values if isinstance(value, ast.Name)]
    if not names or len(names) < len(directive.values):
        advice = "write it like %declare INDENT DEDENT"
        raise spec_error("%declare takes the names of terminals", directive.place, advice)
    return names


def _anonymous_terminals(values: Iterable[ast.Value]) -> list[ast.Value]:
    return [value for value in values if isinstance(value, ast.Literal | ast.Regex)]


def _declarations_brought(
    remote: Spec, rules: list[ast.Definition], copies: list[tuple[str, ast.Name]]
) -> list[ast.Directive]:
    """The lines that come with the rules. `copies` pairs a key of the other file with each name that it gets."""
    keys: dict[str, list[str]] = {key: [] for key in remote.definitions}
    for key, name in copies:
        keys[key].append(name.key)
    scoping = declarations.with_scope_among(dict(copies), [*remote.declarations, *remote.imported_declarations])
    return declarations.rename_scopes([*declarations.used_by(rules, remote.declarations), *scoping], keys)


def _add_option(options: dict[str, ast.Directive], directive: ast.Directive) -> None:
    keyword = directive.keyword
    if keyword in options:
        note = ("it is first given here", options[keyword].place)
        raise spec_error(f"{keyword} is given twice", directive.place, "keep one of them", note=note)
    if excluded := options.get(_excluded_by(keyword)):
        advice = "%join spaces the output anew and %preserve keeps the input's spacing; keep one of them"
        note = (f"{excluded.keyword} is here", excluded.place)
        raise spec_error("%join and %preserve exclude each other", directive.place, advice, note=note)
    options[keyword] = directive


def _override_options(options: dict[str, ast.Directive], overriding: dict[str, ast.Directive]) -> None:
    """Apply a file's own options over those of the files that it includes."""
    for keyword, directive in overriding.items():
        options.pop(_excluded_by(keyword), None)
        options[keyword] = directive


def _excluded_by(keyword: str) -> str:
    return {"%join": "%preserve", "%preserve": "%join"}.get(keyword, "")


def _apply_redefinition(definitions: dict[str, ast.Definition], statement: ast.Redefinition) -> None:
    new = statement.definition
    key, place = new.name.key, new.name.place
    old = definitions.get(key)
    if old is None:
        advice = suggestion(key, definitions, f"to define it, leave out {statement.keyword}")
        raise spec_error(f"there is no `{brief(key)}` to {statement.keyword[1:]}", place, advice)
    if statement.keyword == "%override":
        definitions[key] = evolve(new, brings_precedence=old.brings_precedence)
    elif new.parameters != old.parameters:
        head = f"{key}{{{', '.join(old.parameters)}}}" if old.parameters else key
        note = ("it is defined here", old.name.place)
        raise spec_error(f"`{brief(key)}` has other parameters", place, f"write %extend {brief(head)}:", note=note)
    else:
        definitions[key] = evolve(old, choices=old.choices + new.choices)


def _find_auxiliary_rules(
    statements: list[Statement], definitions: dict[str, ast.Definition]
) -> tuple[set[str], ast.Name | None]:
    """Find a file's auxiliary rules, which the default start symbol passes over, and its first rule if in doubt.

    A rule is auxiliary if the file's redefinitions of other files' rules reach it. The first rule is in doubt if it
    also reaches one of those redefinitions, since it may then be the top of the grammar. It counts as the top, and not
    as auxiliary, if it stands above them all.
    """
    rules = {each.name.key: each for each in statements if isinstance(each, ast.Definition) and not each.is_terminal}
    redefined = [
        each.definition
        for each in statements
        if isinstance(each, ast.Redefinition) and each.definition.name.key not in rules
    ]
    named = [key for each in redefined for key in ast.referenced_keys(each) if key in rules]
    auxiliary = set(ast.reachable_keys(named, rules))
    first = next((rule.name for rule in rules.values() if not rule.parameters), None)
    if not first or first.key not in auxiliary:
        return auxiliary, None
    if set(ast.reachable_keys([first.key], definitions)).isdisjoint(each.name.key for each in redefined):
        return auxiliary, None
    return auxiliary - {first.key} if first.place.line < redefined[0].name.place.line else auxiliary, first


def _provenance(definition: ast.Definition) -> Hashable:
    """Equal for the copies of one written definition. `%override` and `%extend` change it."""
    return definition.origin or definition.name.place, tuple(choice.place for choice in definition.choices)


def _find_copies(definitions: Mapping[str, ast.Definition]) -> list[list[str]]:
    """The classes of two or more equivalent definitions, each as a list of keys in source order.

    Definitions are equivalent if they have one provenance and their references are pairwise equivalent. Rules may be
    recursive, so the classes are found by partition refinement, as in Moore's minimisation of a DFA.
    """
    provenances = {key: _provenance(definition) for key, definition in definitions.items()}
    counts = Counter(provenances.values())
    uses = {key: ast.referenced_keys(definitions[key]) for key in definitions if counts[provenances[key]] > 1}
    classes = _number_classes({key: provenances[key] for key in uses})
    while True:
        signatures = {key: (classes[key], *(classes.get(used, used) for used in uses[key])) for key in uses}
        refined = _number_classes(signatures)
        if refined == classes:
            break
        classes = refined
    members: dict[int, list[str]] = {}
    for key, number in classes.items():
        members.setdefault(number, []).append(key)
    return [keys for keys in members.values() if len(keys) > 1]


def _number_classes(signatures: Mapping[str, Hashable]) -> dict[str, int]:
    numbers: dict[Hashable, int] = {}
    return {key: numbers.setdefault(signature, len(numbers)) for key, signature in signatures.items()}


def _merge_copies(spec: Spec, copies: list[list[str]]) -> None:
    """Drop the hidden keys of each class in favour of one member. Keys that the spec can write all remain."""
    keys: dict[str, str] = {}
    for alike in copies:
        kept = next((key for key in alike if "." not in key), alike[0])
        keys |= {key: kept for key in alike if "." in key and key != kept}
        for key in alike:
            if key in spec.duplicates and key.partition(".")[2] in alike:
                del spec.duplicates[key]
    if not keys:
        return
    for definitions in (spec.originals, spec.definitions):
        for key in list(definitions):
            if key in keys:
                del definitions[key]
            else:
                definitions[key] = ast.rename_references(definitions[key], keys)
    merged = {key: [kept] for key, kept in keys.items()}
    spec.imported_declarations = declarations.rename_scopes(spec.imported_declarations, merged)
    spec.precedences = [
        precedence.rename_entries(each, keys) if isinstance(each, list) else each for each in spec.precedences
    ]
