"""EBNF desugaring: groups, repetitions and rules with parameters become plain productions."""
