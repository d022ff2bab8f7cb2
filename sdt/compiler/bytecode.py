"""Each production's bytecode, cut down to the least work on the output buffer.

When a production is reduced, its children's spans already lie in the buffer, in order. Code that starts by copying the
first few of them is dropped, and those children are *kept* in place. A rule that only writes its nonterminals in order
(Vinař's group II) has no code left.
"""

from __future__ import annotations

from itertools import takewhile

from attrs import frozen

from sdt.compiler.codegen import CodegenContext, select_instructions
from sdt.compiler.line_cues import line_cues_of
from sdt.compiler.output_analysis import OutputFacts, analyse_output, terminals_to_write, terminals_with_inner_line_ends
from sdt.compiler.pools import Pools
from sdt.runtime import table_format
from sdt.runtime.tables import CONSTANT_OPS, Instruction, Rule
from sdt.scheme.lowering import Glued, fresh_count, is_builtin_call, walk
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Attached


@frozen
class Bytecode:
    rules: tuple[Rule, ...]  # one for each production
    preamble: tuple[Instruction, ...]  # writes what every output starts with
    written_terminals: frozenset[int]  # whose text goes to the buffer when they are shifted
    edits_lines: bool  # the code puts cues in the buffer
    marks_tokens: bool  # see FLAG_MARKS_TOKENS
    pools: Pools


def generate_bytecode(scheme: Scheme, as_in_paper: bool = False) -> Bytecode:
    """With `as_in_paper`, only reductions write (except under `%preserve`), so that a trace shows Vinař's buffer."""
    written = frozenset() if as_in_paper and not scheme.preserves else terminals_to_write(scheme)
    facts = analyse_output(scheme)
    cues, multiline = line_cues_of(scheme, facts), terminals_with_inner_line_ends(scheme)
    sees_emptiness = cues is not None or _separators_depend_on_runs(scheme)
    context = CodegenContext(scheme, facts, written, cues, Pools(scheme), multiline, sees_emptiness)
    pairs = list(zip(scheme.grammar.productions, scheme.lowered, strict=True))
    codes = [select_instructions(context, production, template) for production, template in pairs]
    preamble = () if as_in_paper or scheme.preserves else _take_preamble(scheme, codes)
    rules = []
    for (production, template), code in zip(pairs, codes, strict=True):
        right = production.right
        if scheme.preserves:
            kept, code = _keep_with_trivia(right, code, facts)
        else:
            kept, code = _keep([context.is_silent(symbol) for symbol in right], code)
        rules.append(Rule(production.left, len(right), kept, fresh_count(template), tuple(code)))
    return Bytecode(
        tuple(rules), preamble, written, cues is not None, bool(multiline and context.pools.markers), context.pools
    )


def _separators_depend_on_runs(scheme: Scheme) -> bool:
    """Whether a spec with layout has a `~` or an `indent`, which affect the separator only if they write something."""
    templates = scheme.lowered if scheme.separator and scheme.called & {"group", "nest"} else ()
    nodes = (node for template in templates for node in walk(template))
    return any(isinstance(node, Glued | Attached) or is_builtin_call(node, "indent") for node in nodes)


def _take_preamble(scheme: Scheme, codes: list[list[Instruction]]) -> tuple[Instruction, ...]:
    """Cut off the literals and markers that start every output, so that what follows a header can stream."""
    grammar = scheme.grammar
    if any(grammar.start in production.right for production in grammar.productions):
        return ()
    starts = [codes[number] for number in grammar.productions_of[grammar.start]]
    shared = list(
        takewhile(
            lambda column: len(set(column)) == 1 and column[0][0] in CONSTANT_OPS,
            zip(*starts, strict=False),
        )
    )
    for code in starts:
        del code[: len(shared)]
    return tuple(column[0] for column in shared)


def _keep(is_silent: list[bool], code: list[Instruction]) -> tuple[int, list[Instruction]]:
    """How many children stay in place, and the code that is left. Copies of neighbouring spans are joined first."""
    joined: list[Instruction] = []
    after_block = 0  # the index in `joined` before which nothing is joined: a block keeps its length
    for op, a, b, c in code:
        follows_span = len(joined) > after_block and joined[-1][0] == op == table_format.OP_SPANS
        if follows_span and _touches(joined[-1][2], a, is_silent):
            a = joined.pop()[1]
        joined.append((op, a, b, c))
        if length := table_format.block_length(op, c):
            after_block = max(after_block, len(joined) + length)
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
