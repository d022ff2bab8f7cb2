"""EBNF desugaring. `desugaring` is the pass, `variants` its intermediate form, and `helper_rules` its product."""
