"""Brute force for what a parser says of unfinished inputs."""

from sdt.runtime.protocol import END
from tests.support.grammars import language


def sentence_prefixes(grammar, longest):
    """Every string of at most `longest` terminals that begins a sentence."""
    # A text that is cut short at the full length needs no continuation, so cutting commutes with deriving.
    cut = [{(symbol,)} if grammar.is_terminal(symbol) else set() for symbol in range(grammar.symbol_count)]
    size = -1
    while size != (size := sum(map(len, cut))):
        for production in grammar.productions:
            texts = {()}
            for symbol in production.right:
                texts = {(text + more)[:longest] for text in texts for more in cut[symbol]}
            cut[production.left] |= texts
    return {text[:length] for text in cut[grammar.start] for length in range(len(text) + 1)}


def check_continuations(grammar, parser, longest):
    """A parse and its forks take just the terminals that can come next, and a refusal changes nothing."""
    prefixes, sentences = sentence_prefixes(grammar, longest), language(grammar, longest)
    pending = [((), parser.start())]
    while pending:
        text, parse = pending.pop()
        for terminal in range(len(grammar.terminals)):
            can_continue = text in sentences if terminal == END else (*text, terminal) in prefixes
            trial = parse.fork() if can_continue else parse
            assert trial.advance(terminal) == can_continue, (text, terminal)
            if can_continue:
                assert parse.candidates() >> terminal & 1
                if terminal != END and len(text) + 1 < longest:
                    pending.append(((*text, terminal), trial))
