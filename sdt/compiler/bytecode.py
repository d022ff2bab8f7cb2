"""Each production's bytecode, cut down to the least work on the output buffer.

When a production is reduced, its children's spans already lie in the buffer, in order. Code that starts by copying the
first few of them is dropped, and those children are *kept* in place. A rule that only writes its nonterminals in order
(Vinař's group II) has no code left.
"""

from __future__ import annotations

from itertools import takewhile

from attrs import frozen

from sdt.compiler.codegen import CodegenContext, StringPool, select_instructions
from sdt.compiler.line_cues import line_cues_of
from sdt.compiler.output_analysis import OutputFacts, analyse_output, terminals_to_write
from sdt.runtime import table_format
from sdt.runtime.tables import Instruction, Rule
from sdt.scheme.lowering import fresh_count
from sdt.scheme.scheme import Scheme


@frozen
class Bytecode:
    rules: tuple[Rule, ...]  # one for each production
    preamble: tuple[int, ...]  # the strings with which every output starts; NONE is glue
    written_terminals: frozenset[int]  # whose text goes to the buffer when they are shifted
    edits_lines: bool  # the code puts cues in the buffer
    strings: StringPool


def generate_bytecode(scheme: Scheme, as_in_paper: bool = False) -> Bytecode:
    """With `as_in_paper`, only reductions write (except under `%preserve`), so that a trace shows Vinař's buffer."""
    written = frozenset() if as_in_paper and not scheme.preserves else terminals_to_write(scheme)
    facts = analyse_output(scheme)
    context = CodegenContext(scheme, facts, written, line_cues_of(scheme, facts), StringPool())
    pairs = list(zip(scheme.grammar.productions, scheme.lowered, strict=True))
    codes = [select_instructions(context, production.right, template) for production, template in pairs]
    preamble = () if as_in_paper or scheme.preserves else _take_preamble(scheme, codes)
    rules = []
    for (production, template), code in zip(pairs, codes, strict=True):
        right = production.right
        if scheme.preserves:
            kept, code = _keep_with_trivia(right, code, facts)
        else:
            kept, code = _keep([context.is_silent(symbol) for symbol in right], code)
        rules.append(Rule(production.left, len(right), kept, fresh_count(template), tuple(code)))
    return Bytecode(tuple(rules), preamble, written, context.line_cues is not None, context.strings)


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
    """How many children stay in place, and the code that is left. Copies of neighbouring spans are joined first."""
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
    """Whether the buffer holds nothing between the children before `stop` and those from `start` on."""
    return stop <= start and all(is_silent[stop:start])


def _first_span(code: list[Instruction], ceiling: int) -> int:
    """The first child whose span the code copies, or `ceiling` if that is less."""
    return min([ceiling, *(low for op, low, _, _ in code if op == table_format.OP_SPANS)])


def _keep_with_trivia(
    right: tuple[int, ...], code: list[Instruction], facts: OutputFacts
) -> tuple[int, list[Instruction]]:
    """`_keep` under `%preserve`.

    A span starts with its trivia, so a child that may write before the rule's first token cannot stay in place.
    """
    tokenless = facts.tokenless
    kept = used = 0
    for child, symbol in enumerate(right):
        copying = [(table_format.OP_TRIVIA, 0, child, child + 1)] * (child > 0) + [
            (table_format.OP_SPANS, child, child + 1, 0)
        ]
        stop = used + len(copying)
        if code[used:stop] != copying or _first_span(code[stop:], child + 1) <= child:
            break
        if symbol in facts.writing_without_tokens and tokenless.issuperset(right[:child]) and child + 1 < len(right):
            break
        kept, used = child + 1, stop
    needs_lead = kept < len(right) and tokenless.issuperset(right[:kept])
    return kept, [(table_format.OP_LEAD, 0, 0, 0)] * needs_lead + code[used:]
