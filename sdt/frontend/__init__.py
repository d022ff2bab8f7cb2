"""Spec text to a `Scheme`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sdt import limits
from sdt.diagnostics import place_at
from sdt.errors import SpecError
from sdt.files.specs import Source
from sdt.frontend.assembly import assemble
from sdt.frontend.checking import check_rules
from sdt.frontend.directives import read_settings
from sdt.frontend.ebnf.desugaring import expand
from sdt.frontend.faults import Faults, TooManyFaultsError, fault
from sdt.frontend.imports import compose
from sdt.frontend.library import Library
from sdt.frontend.templates import Scope, target_names
from sdt.frontend.terminals import Terminals
from sdt.scheme.scheme import Scheme


def read_scheme(
    source: Source,
    *,
    write_out: frozenset[str] = frozenset(),
    files: Mapping[str, str] | Sequence[Source] | None = None,
) -> Scheme:
    """Read a spec and the files that it brings in.

    `write_out` names helpers that `can_write_out`, to be written out in place. `files` maps absolute paths to texts,
    or is a scheme's `sources`; if it is given, nothing is read from the disk but what comes with sdt or Lark.
    """
    try:
        return _read(source, write_out, Library(source, files))
    except TooManyFaultsError as error:
        raise SpecError(*error.diagnostics) from None
    except RecursionError:
        advice = f"nest it less deeply, or set {limits.SPEC_NESTING.variable} lower to find the place"
        raise fault(
            "the spec nests too deeply for Python's stack", place_at(source.name, source.text, 0), advice
        ) from None


def _read(source: Source, write_out: frozenset[str], library: Library) -> Scheme:
    spec = compose(source, library)

    faults = Faults()
    terminals = Terminals(spec, faults)
    settings = read_settings(spec, terminals, place_at(source.name, source.text, 0), faults)
    scope = Scope(target_names(spec.definitions, faults), settings.functions, parameters={})
    check_rules(spec, terminals, scope, faults)
    faults.raise_any()

    drafts = expand(spec, settings, terminals, scope, write_out)
    return assemble(spec, settings, terminals, scope.targets, drafts.all, library)
