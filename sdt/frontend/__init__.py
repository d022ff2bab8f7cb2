"""Spec text to a `Scheme`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sdt import limits
from sdt.diagnostics import place_at
from sdt.errors import SpecError
from sdt.files.specs import Source
from sdt.frontend.check import Directives, check_rules, read_settings
from sdt.frontend.ebnf.desugaring import expand
from sdt.frontend.faults import Faults, TooManyFaultsError, fault
from sdt.frontend.imports import Library, Spec, compose
from sdt.frontend.scheme_builder import assemble
from sdt.frontend.templates import Scope, target_names
from sdt.frontend.terminals import Terminals
from sdt.scheme.scheme import Scheme


class CheckedSpec(NamedTuple):
    """A spec whose names and directives are sound, and whose rules are still in EBNF."""

    library: Library
    spec: Spec
    directives: Directives
    terminals: Terminals
    scope: Scope


def read_spec(source: Source, files: Mapping[str, str] | Sequence[Source] | None = None) -> CheckedSpec:
    """Parse a spec and the files that it brings in, resolve its imports, and check it.

    `files` maps absolute paths to texts, or is a scheme's `sources`; if it is given, nothing is read from the disk but
    what comes with sdt or Lark.
    """
    with _as_spec_error(source):
        library = Library(source, files)
        spec = compose(source, library)
        faults = Faults()
        terminals = Terminals(spec, faults)
        directives = read_settings(spec, terminals, place_at(source.name, source.text, 0), faults)
        scope = Scope(target_names(spec.definitions, faults), directives.functions, parameters={})
        check_rules(spec, terminals, scope, faults)
        faults.raise_any()
        return CheckedSpec(library, spec, directives, terminals, scope)


def desugar(checked: CheckedSpec, inlined: frozenset[str] = frozenset()) -> Scheme:
    """Turn the rules into plain productions with lowered templates. `inlined` names helper rules to do without."""
    library, spec, directives, terminals, scope = checked
    with _as_spec_error(library.sources[0]):
        drafts = expand(spec, directives, terminals, scope, inlined)
        return assemble(spec, directives, terminals, scope.targets, drafts.all, library)


def read_scheme(source: Source, files: Mapping[str, str] | Sequence[Source] | None = None) -> Scheme:
    """The scheme before the compiler has had any helper rule inlined, which is enough to compare or show specs."""
    return desugar(read_spec(source, files))


@contextmanager
def _as_spec_error(source: Source) -> Iterator[None]:
    try:
        yield
    except TooManyFaultsError as error:
        raise SpecError(*error.diagnostics) from None
    except RecursionError:
        advice = f"nest it less deeply, or set {limits.SPEC_NESTING.variable} lower to find the place"
        raise fault(
            "the spec nests too deeply for Python's stack", place_at(source.name, source.text, 0), advice
        ) from None
