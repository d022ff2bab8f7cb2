"""The parsing methods. Each takes a grammar and meets `runtime.protocol`; none knows about templates.

- lr/: the default parser (IELR) and Knuth's LR(k). They give shifts and reductions.
- precedence/: Schkolnick's labelled precedence parser, which does too.
- earley/: Earley's parser, with Leo's shortcut. It gives a forest.
- pushdown/: Schneider's pushdown automaton, which also gives a forest.
- sppf.py: the shared packed parse forest that those two give.
- proper_grammar.py: removes empty rules, for Schneider and Schkolnick.
- specialisation.py: compiles precedence declarations into a grammar, for Earley's parser, reversing and random tests.
"""
