"""The model of a compiled spec: a plain context-free grammar, and a template for each of its productions."""
