"""`translate_tokens`, with Lark's own lexer as the host's."""

import itertools

import lark
import pytest
from lark.indenter import PythonIndenter

import sdt
from tests.support.command import REWRITE, SWAP

# Lark names these literals LET, EQUAL, SEMICOLON, __ANON_0 and so on; it calls "a" A, which is another literal's text.
STATEMENTS = r"""
%import common (CNAME, INT, WS, ESCAPED_STRING)
%ignore WS
start: statement*
statement: "let" CNAME "=" value ";" | "print"i value ("<=>" value)? ";" | "a" "!" | "A" "?"
value: INT | CNAME | ESCAPED_STRING | /\$[0-9]/ | "(" value ")"
"""
PYTHON = "def f(a,\n      b):\n    if a ** b:  # why\n\n        return 'x'\n    return [a, b]\nf(1, 2)\n"


def lex(text, grammar=STATEMENTS, **options):
    return lark.Lark(grammar, parser="lalr", lexer="basic").lex(text, **options)


def rejection(translator, tokens):
    with pytest.raises(sdt.InputError) as raised:
        translator.translate_tokens(tokens)
    return raised.value


@pytest.mark.parametrize("parser", ["lr", "lr1", "earley"])
def test_lark_tokens_translate_as_their_text_does(parser):
    text = 'let x = ("é");\n  PRINT x <=> $1; a! A?'
    translator = sdt.loads(STATEMENTS + '%join " "', parser)
    assert translator.translate_tokens(lex(text)) == translator.translate(text)
    assert translator.translate_tokens(lex(text, dont_ignore=True)) == translator.translate(text)


def test_the_tokens_of_larks_indenter():
    python = lark.Lark.open_from_package(
        "lark", "python.lark", ["grammars"], parser="lalr", postlex=PythonIndenter(), start="file_input"
    )
    tokens = list(python.parse_interactive(PYTHON).iter_parse())
    assert "_INDENT" in [token.type for token in tokens]
    assert sdt.load("python-rewrite").translate_tokens(tokens) == PYTHON.replace("a ** b", "pow(a, b)")


def test_preserve_keeps_the_ignored_tokens_that_it_is_given():
    grammar = "start: W*\nW: /\\w+/\nCOMMENT: /#.*/\nWS: /\\s+/\n%ignore WS\n%ignore COMMENT"
    text = "\tx  # note\n\ny\t# end\n"
    assert sdt.loads("%preserve\n" + grammar).translate_tokens(lex(text, grammar, dont_ignore=True)) == text
    pairs = [("W", "x"), ("WS", "\t"), ("W", "y"), ("W", "z")]
    assert sdt.loads("%preserve\n" + grammar).translate_tokens(pairs) == "x\ty z"
    assert sdt.loads(REWRITE).translate_tokens([("a", "a"), ("W", "c")]) == "b c"


def test_preserve_moves_the_comments_that_it_names():
    grammar = 'start: W "=" W\nW: /\\w+/\nCOMMENT: /#.*\\n/\n%ignore " "\n%ignore COMMENT'
    swap = sdt.loads("%preserve COMMENT\n" + grammar.replace('"=" W', '"=" W => $3 "=" $1'))
    text = "x = # note\ny"
    assert swap.translate_tokens(lex(text, grammar, dont_ignore=True)) == swap.translate(text) == " # note\ny=x"


def test_a_declared_terminal_has_the_hosts_text():
    translator = sdt.loads('%declare THING\nstart: THING "!" THING => $3 "," upper($1)')
    assert translator.translate_tokens([("THING", "a b"), ("!", "!"), ("THING", "c\r\n")]) == "c\r\n,A B"


def test_an_error_has_the_tokens_line_and_column():
    error = rejection(sdt.loads(STATEMENTS), lex("let x = 1;\n  let 2"))
    assert (error.line, error.column, error.expected) == (2, 7, ("CNAME",))
    error = rejection(sdt.loads(STATEMENTS), lex("let x = 1;\n  let y"))
    assert (error.line, error.column, error.expected) == (2, 8, ('"="',))


def test_functions_see_the_tokens_places():
    def refuse_y(name):
        return {"x": "X"}[name]

    spec = STATEMENTS + "%function f\n%override value: CNAME => f(CNAME) line(CNAME) | INT"
    translator = sdt.loads(spec, functions={"f": refuse_y})
    assert translator.translate_tokens(lex("\n\nprint x;")) == "printX3;"
    error = rejection(translator, lex("print x;\n   print y;"))
    assert (error.line, error.column, type(error.__cause__)) == (2, 10, KeyError)


def test_a_pair_is_known_by_its_number():
    error = rejection(sdt.loads(SWAP), [("W", "a"), ("=", "="), ("=", "=")])
    assert error.line is None
    assert error.message == 'token 3: unexpected "="; expected W'
    assert "end of input" in rejection(sdt.loads(SWAP), [("W", "a")]).message
    assert "end of input" in rejection(sdt.load("infix-to-rpn"), []).message


@pytest.mark.parametrize("token", [("CNAEM", "a"), lark.Token("CNAEM", "a")])
def test_an_unknown_terminal(token):
    assert "did you mean `CNAME`?" in str(rejection(sdt.load("infix-to-rpn"), [token]))


@pytest.mark.parametrize("token", ["ab", 1, ("CNAME",), ("CNAME", 1), (None, "a")])
def test_what_is_no_token(token):
    with pytest.raises(TypeError, match="token 2"):
        sdt.load("infix-to-rpn").translate_tokens([("(", "("), token])


def test_tokens_are_read_no_further_than_the_first_error():
    numbers = itertools.count()
    rejection(sdt.load("infix-to-rpn"), (("NUMBER", str(number)) for number in numbers))
    assert next(numbers) == 2


def test_a_token_without_text_leaves_the_separator():
    translator = sdt.loads('%join " "\n%declare A\nstart: A+')
    assert translator.translate_tokens([("A", "a"), ("A", ""), ("A", "c")]) == "a c"


def test_lark_tokens_of_terminals_that_came_with_an_import(tmp_path):
    (tmp_path / "atoms.lark").write_text("atom: NUM | _NIL\nNUM: /[0-9]+/\n_NIL: /nil|null/")
    (tmp_path / "sums.lark").write_text("%import .atoms.atom\nsum: atom (OP atom)*\nOP: /[-+]/")
    (tmp_path / "main.lark").write_text("%import .sums.sum\nstart: sum")
    tokens = lark.Lark.open(str(tmp_path / "main.lark"), parser="lalr").lex("1+nil")
    assert sdt.load(tmp_path / "main.lark").translate_tokens(tokens) == "1+nil"


def test_an_unnamed_pattern_that_its_text_alone_does_not_match_needs_a_name():
    grammar = 'start: /a(?=!)/ "!"'
    assert "give the pattern a name" in str(rejection(sdt.loads(grammar), lex("a!", grammar)))


def test_each_spelling_of_a_case_blind_literal_names_it():
    translator = sdt.loads('start: "end"i "a" | "END"i "b"')
    assert translator.translate_tokens([("END", "End"), ("b", "b")]) == "Endb"


WORDS = "%import common (CNAME, WS, SH_COMMENT)\n%ignore WS\n%ignore SH_COMMENT\n"
DECLARATIONS = WORDS + 'start: ("var" CNAME | "use" CNAME | "{" | "}")*'
CONTEXT = """
%table t in block
%gather g
start: item* => item.g "|" group(nest(item))
item: var => comments(var) var | "use" CNAME => t.later(CNAME) soft(" ") | block
var: "var" CNAME => t.add(CNAME, CNAME @n) => .g: CNAME
block: "{" item* "}"
"""


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_context_and_layout(parser):
    text = "use a\n# above\nvar a # after\n{ use a var a }"
    translator = sdt.loads(WORDS + CONTEXT, parser=parser)
    expected = "aa|a1\n    # above\n    # after\n    {a2\n    }"
    assert translator.translate_tokens(lex(text, DECLARATIONS, dont_ignore=True)) == expected
    assert translator.translate(text) == expected


def test_a_templates_errors_are_at_the_hosts_positions():
    with pytest.raises(sdt.InputError) as caught:
        sdt.loads(WORDS + CONTEXT).translate_tokens(lex("var a\n\n  use b\n var a", DECLARATIONS))
    found = [(each.message, *each.place[1:3]) for each in caught.value.diagnostics]
    assert found == [("`b` is not defined", 3, 7), ("`a` is already defined", 4, 6)]
