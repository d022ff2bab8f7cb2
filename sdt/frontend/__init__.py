"""The front end: spec text to a `Scheme`. `read_spec` and `desugar` run its passes in this order.

lexer, parser    the text of one file to the statements of `ast`
imports          all the files to one `Spec`
terminals        the terminals' definitions to patterns for `re`, with their precedence
check            directives, names and templates
ebnf             groups, repetitions and parameters to plain productions
scheme_builder   useless symbols removed, the others numbered, named translations checked, and the warnings of `lints`
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sdt import limits
from sdt.diagnostics import place_at
from sdt.errors import SpecError
from sdt.files.specs import Source
from sdt.frontend.check import Directives, check_directives, check_rules
from sdt.frontend.ebnf.desugaring import desugar_rules
from sdt.frontend.imports import Spec, resolve_imports
from sdt.frontend.reporting import ErrorCollector, ErrorLimitReached, spec_error
from sdt.frontend.scheme_builder import build_scheme
from sdt.frontend.templates import TemplateScope, collect_target_names, collect_translation_names
from sdt.frontend.terminals import TerminalTable
from sdt.scheme.scheme import Scheme


class CheckedSpec(NamedTuple):
    """A spec whose names and directives have been checked, and whose rules are still in EBNF."""

    spec: Spec
    directives: Directives
    terminals: TerminalTable
    scope: TemplateScope


def read_spec(
    source: Source, files: Mapping[str, str] | Sequence[Source] | None = None, start: str | None = None
) -> CheckedSpec:
    """Parse a spec and the files that it brings in, resolve its imports, and check it.

    `files` maps absolute paths to texts, or is a scheme's `sources`. If `files` is given, only the files that come with
    sdt or Lark are read from the disk. `start` names a rule that takes the place of the spec's own start.
    """
    with _as_spec_error(source):
        spec = resolve_imports(source, files)
        errors = ErrorCollector()
        terminals = TerminalTable(spec, errors)
        directives = check_directives(spec, terminals, place_at(source.name, source.text, 0), errors, start)
        targets = collect_target_names(spec.definitions, errors)
        translations = collect_translation_names(spec.definitions).union(directives.gathered)
        scope = TemplateScope(targets, directives.functions, directives.tables, translations, parameters={})
        check_rules(spec, terminals, scope, errors)
        errors.raise_any()
        return CheckedSpec(spec, directives, terminals, scope)


def desugar(checked: CheckedSpec, inlined: frozenset[str] = frozenset()) -> Scheme:
    """Turn the rules into plain productions with lowered templates. `inlined` names the helper rules to inline."""
    spec, directives, terminals, scope = checked
    with _as_spec_error(spec.sources[0]):
        bnf = desugar_rules(spec, directives, terminals, scope, inlined)
        return build_scheme(spec, directives, terminals, scope.targets, bnf.rules)


def read_scheme(source: Source, files: Mapping[str, str] | Sequence[Source] | None = None) -> Scheme:
    """`read_spec`, then `desugar`. Conflicting helper rules are not inlined: enough to compare or show specs."""
    return desugar(read_spec(source, files))


@contextmanager
def _as_spec_error(source: Source) -> Iterator[None]:
    """Report too many errors, or an overflow of Python's stack, as a plain SpecError."""
    try:
        yield
    except ErrorLimitReached as error:
        raise SpecError(*error.diagnostics) from None
    except RecursionError:
        advice = f"nest it less deeply, or set {limits.SPEC_NESTING.variable} lower to find the place"
        top = place_at(source.name, source.text, 0)
        raise spec_error("the spec nests too deeply for Python's stack", top, advice) from None
