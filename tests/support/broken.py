"""Specs on which the tests of an input's errors make their mistakes."""

STATEMENTS = r"""
%import common (NUMBER, CNAME, WS)
%ignore WS
start: statement*
statement: CNAME "=" sum ";" | "{" statement* "}" | "while" "(" sum ")" statement
sum: sum "+" product | sum "-" product | product
product: product "*" factor | factor
factor: NUMBER | CNAME | "(" sum ")"
"""

BLOCKS = r"""
%declare INDENT DEDENT
%indent NEWLINE INDENT DEDENT "(" ")"
%ignore " "
start: statement*
statement: NAME "=" sum NEWLINE | "if" sum ":" NEWLINE INDENT statement+ DEDENT
sum: term ("+" term)*
term: NAME | "(" sum ")"
NAME: /[a-z]+/
NEWLINE: /\n[ ]*/
"""

# The back-reference leaves QUOTED to `re`.
QUOTATIONS = r"""
%ignore /\s+/
start: ("(" QUOTED ("," QUOTED)* ")")*
QUOTED: /(['"]).*?\1/
"""


def places(error):
    return [(diagnostic.place.line, diagnostic.place.column) for diagnostic in error.diagnostics]
