"""A whole spec, checked and desugared: grammar, templates and directives."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import field, frozen

from sdt.diagnostics import Diagnostic, Place
from sdt.files.specs import Source
from sdt.scheme.grammar import Grammar
from sdt.scheme.lowering import LoweredTemplate
from sdt.scheme.template import Template

PARSER_NAMES = ("auto", "lr", "lr0", "lr1", "lr2", "earley", "pushdown", "precedence")
KNUTH_PARSER = r"lr(0|[1-9][0-9]{0,8})"  # the names of canonical LR(k), for any k
DEFAULT_WIDTH = 80


@frozen
class Alternative:
    """An alternative of a rule as the spec has it, before it is desugared."""

    rule: str
    source: str  # its source side, in the spec's spelling
    place: Place | None = field(default=None, eq=False)
    prec: str | None = None  # what follows its `%prec`


@frozen
class OffsideRule:
    """The terminals of `%indent`."""

    newline: int
    indent: int
    dedent: int
    openers: tuple[int, ...] = ()
    closers: tuple[int, ...] = ()


@frozen
class FunctionDeclaration:
    name: str
    place: Place | None = field(default=None, eq=False)


@frozen
class TableDeclaration:
    name: str
    scopes: frozenset[int] = frozenset()  # the nonterminals whose every use is a scope of the table
    place: Place | None = field(default=None, eq=False)


@frozen
class Example:
    """A `%test` line; `output` is None for `%error`."""

    input: str
    output: str | None
    place: Place | None = field(default=None, eq=False)


@frozen
class Scheme:
    grammar: Grammar
    templates: tuple[Template, ...]  # one for each production, as the spec says it
    lowered: tuple[LoweredTemplate, ...] = field(eq=False)  # the meaning of each template
    alternatives: tuple[Alternative, ...] = ()  # in the spec's order; users count them from 1
    separator: str = ""  # of `%join`
    preserves: bool = False
    kept_comments: tuple[int, ...] = ()  # the terminals that `%preserve` names
    keeps_line_ends: bool = False  # `%newline keep`
    offside: OffsideRule | None = None
    functions: tuple[FunctionDeclaration, ...] = ()
    tables: tuple[TableDeclaration, ...] = ()
    gathered: tuple[str, ...] = ()  # the names of `%gather`
    # For each symbol that has any, the named translations that it keeps on the stack; see `named_translations.py`.
    carried: Mapping[int, tuple[str, ...]] = field(factory=dict, eq=False)
    # For each symbol that has any, the gathered names whose texts can reach the start symbol through it.
    listed: Mapping[int, tuple[str, ...]] = field(factory=dict, eq=False)
    # These two look at all of the spec's rules, used or not. They spare a search of the templates for a feature.
    has_named_translations: bool = field(default=False, eq=False)
    called: frozenset[str] = field(default=frozenset(), eq=False)  # the names of the functions that it calls
    width: int = DEFAULT_WIDTH  # of `%width`
    parser: str = "auto"  # of `%parser`
    chosen_start: str | None = None  # the rule that the caller has put in the place of the spec's own start
    examples: tuple[Example, ...] = ()
    # For `sdt check`: the warnings of `frontend/lints.py`, and those for conflicts that `%prefer shift` hides.
    warnings: tuple[Diagnostic, ...] = field(default=(), eq=False)
    sources: tuple[Source, ...] = field(default=(), eq=False)  # the spec itself first
