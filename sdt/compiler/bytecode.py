"""Templates as the least work on the output buffer: which spans stay in place, and the code for the rest."""

from __future__ import annotations

from itertools import takewhile

from attrs import frozen

from sdt.compiler import output_analysis
from sdt.compiler.codegen import CodegenContext, StringPool, instructions_of
from sdt.compiler.line_cues import line_cues_of
from sdt.runtime import table_format
from sdt.runtime.tables import Instruction, Rule
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Fresh, walk


@frozen
class Lowered:
    rules: tuple[Rule, ...]
    preamble: tuple[int, ...]
    written_terminals: frozenset[int]
    edits_lines: bool


def lower(scheme: Scheme, strings: StringPool, as_printed: bool = False) -> Lowered:
    """`as_printed` keeps to Vinař's paper, for traces: nothing is written before a reduction."""
    grammar = scheme.grammar
    written = frozenset() if as_printed and not scheme.preserves else output_analysis.terminals_to_write(scheme)
    tokenless = output_analysis.symbols_that_may_lack_tokens(scheme)
    ghosts = output_analysis.symbols_that_write_without_tokens(scheme, tokenless) if scheme.preserves else set()
    empty_symbols = output_analysis.symbols_that_may_write_nothing(scheme)
    line_cues = line_cues_of(scheme, tokenless, empty_symbols)
    context = CodegenContext(scheme, strings, written, empty_symbols, tokenless, ghosts, line_cues)
    pairs = list(zip(grammar.productions, scheme.templates, strict=True))
    codes = [instructions_of(context, production.right, template) for production, template in pairs]
    preamble = () if as_printed or scheme.preserves else _take_preamble(scheme, codes)
    rules = []
    for (production, template), code in zip(pairs, codes, strict=True):
        right = production.right
        if scheme.preserves:
            kept, code = _keep_with_gaps(right, code, tokenless, ghosts)
        else:
            kept, code = _keep([context.is_silent(symbol) for symbol in right], code)
        fresh_count = max((part.slot + 1 for part in walk(template) if isinstance(part, Fresh)), default=0)
        rules.append(Rule(production.left, len(right), kept, fresh_count, tuple(code)))
    return Lowered(tuple(rules), preamble, written, line_cues is not None)


def first_child_read(rule: Rule) -> int:
    """The first child whose span or input the reduction needs; the length if it needs none."""
    children = [rule.kept]
    for op, a, b, _ in rule.code:
        if op in (table_format.OP_SOURCE, table_format.OP_COMMENTS_WITHIN, table_format.OP_REMOVE_LINES) and a < b:
            children.append(a)
        elif op == table_format.OP_COMMENTED_TRIVIA or (op == table_format.OP_TOKEN and a == table_format.NONE):
            children.append(b)
    return min(children)


def _take_preamble(scheme: Scheme, codes: list[list[Instruction]]) -> tuple[int, ...]:
    """Cut off the literals that start every output, so that what follows a header can stream."""
    grammar = scheme.grammar
    if any(grammar.start in production.right for production in grammar.productions):
        return ()
    starts = [codes[number] for number in grammar.productions_of[grammar.start]]
    shared = list(
        takewhile(
            lambda column: len(set(column)) == 1 and column[0][0] in (table_format.OP_TEXT, table_format.OP_GLUE),
            zip(*starts, strict=False),
        )
    )
    for code in starts:
        del code[: len(shared)]
    return tuple(a if op == table_format.OP_TEXT else table_format.NONE for (op, a, _, _), *_ in shared)


def _keep(is_silent: list[bool], code: list[Instruction]) -> tuple[int, list[Instruction]]:
    """How many children stay in place, and the code that is left."""
    joined: list[Instruction] = []
    for op, a, b, c in code:
        if op == table_format.OP_SPANS and joined and joined[-1][0] == op and _touches(joined[-1][2], a, is_silent):
            a = joined.pop()[1]
        joined.append((op, a, b, c))
    kept = 0
    if joined and joined[0][0] == table_format.OP_SPANS and _touches(0, joined[0][1], is_silent):
        _, low, high, _ = joined[0]
        if (reread := _first_span(joined[1:], high)) > low:
            kept = reread
            rest = next((child for child in range(kept, high) if not is_silent[child]), high)
            joined[:1] = [(table_format.OP_SPANS, rest, high, 0)] if rest < high else []
    while kept < len(is_silent) and is_silent[kept]:
        kept += 1
    return kept, joined


def _touches(stop: int, start: int, is_silent: list[bool]) -> bool:
    return stop <= start and all(is_silent[stop:start])


def _first_span(code: list[Instruction], ceiling: int) -> int:
    return min([ceiling, *(low for op, low, _, _ in code if op == table_format.OP_SPANS)])


def _keep_with_gaps(
    right: tuple[int, ...], code: list[Instruction], tokenless: set[int], ghosts: set[int]
) -> tuple[int, list[Instruction]]:
    """The same under `%preserve`. A span starts with its gap, so output made before the first token has to move."""
    kept = used = 0
    for child, symbol in enumerate(right):
        copying = [(table_format.OP_TRIVIA, 0, child, child + 1)] * (child > 0) + [
            (table_format.OP_SPANS, child, child + 1, 0)
        ]
        stop = used + len(copying)
        if code[used:stop] != copying or _first_span(code[stop:], child + 1) <= child:
            break
        if symbol in ghosts and tokenless.issuperset(right[:child]) and child + 1 < len(right):
            break
        kept, used = child + 1, stop
    needs_lead = kept < len(right) and tokenless.issuperset(right[:kept])
    return kept, [(table_format.OP_LEAD, 0, 0, 0)] * needs_lead + code[used:]
