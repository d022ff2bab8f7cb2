"""Running specs backwards: the source that is found for a target text, and the errors when there is none."""

import io

import pytest

import sdt

SPACED = '%ignore " "\n%join " "\n'
WORDS = "\nW: /[a-z]+/\n"
DANGLING_ELSE = """%prefer shift
s: "if" W s => "(" W s ")" | "if" W s "else" s => "(" W $3 $5 ")" | "{" s "}" => s | W"""
NEGATION = """%left "-"\n%right NEG
e: e "-" e => $1 $3 "-" | "-" e %prec NEG => "0" e "-" | "(" e ")" => e | /[0-9a-z]/"""
BLOCKS = r"""%declare INDENT DEDENT
%indent NL INDENT DEDENT
start: line+
NL: /(\n *)+/
"""


def backward(spec, **options):
    return sdt.loads(spec + WORDS, **options).reverse()


@pytest.mark.parametrize(
    ("spec", "target", "source"),
    [
        # The fewest tokens, then the earliest rules.
        ('s: "a" "a" => "x" | "b" => "x" | "c" => "x"', "x", "b"),
        ('s: t | u\nt: "p" => "y" | "q" => "x"\nu: "r" => "x"', "x", "q"),
        ('s: "a" => "x" | t\nt: s "!" => s | "b" => "x"', "x", "a"),
        ('s: t t\nt: u\nu: "p" => "x" | "q" => "x" "x"', "x x x", "p q"),
        ('s: t t => $2 $1\nt: "p" => "x" | "q" => "x" "x"', "x x x", "p q"),
        ('s: t W\nt: "a" "a" => %empty | "b" => %empty | "c" => %empty', "w", "b w"),
        ('e: e "+" t => e t "+" | t\nt: W | "[" e "]" => e | "(" e ")" => e', "a b c + +", "a + [b + c]"),
        (DANGLING_ELSE, "( a ( b c ) d )", "if a {if b c} else d"),
        (DANGLING_ELSE, "( a ( b c d ) )", "if a if b c else d"),
        # A token may be a template's literal or a copy.
        (NEGATION, "0 a -", "- a"),
        (NEGATION, "a 0 - 0 0 - -", "a - 0 - - 0"),
        ('e: e "+" W => e W "add" | W', "add add add", "add + add"),
        ('s: W | "yes" => "no" | "no" => "yes"', "no", "yes"),
        # Terminals that a template drops are written again.
        ('s: "LET"i W /[0-9]{2,}/ ";"+ ","* => W', "x", "LET x 00;"),
        ('s: "a" "!" => "no" | W "?" => "yes"', "yes", "b ?"),
        ('s: "a" "!" W => "no"', "no", "a ! a"),
        ('s: (/[a-m]+/ => "early" | /[g-z]+/ => "late")+', "late early", "n a"),
        ('s: /[a-z]+(?=!)/ "!" => "shout"', "shout", "a!"),
        # Separators.
        ('s: W "!" => "-" ~ W | W "?" "?" => "-" W', "-a", "a !"),
        ('s: W "!" => "-" ~ W | W "?" "?" => "-" W', "- a", "a ? ?"),
        ('s: W "(" W ")" => $1 ~ "<" ~ $3 ~ ">"', "f < x>", "f (x)"),
        ('s: W "=" W => $3 ~ $1', "ab", "b = a"),
        ("s: W+", " a\tb\r\n c \n", "a b c"),
        ('s: (W ";" => W "\\n" | W)+', "a b\nc", "a b; c"),
        ('s: (W "\\n" => W "\\r\\n")+', "a\r\nb", "a\nb\n"),
        # Source tokens that would scan as one if nothing stood between them.
        ('%ignore /\\(\\*.*?\\*\\)/\ns: "(" "*" W "*" ")" => W', "x", "( * x *)"),
        ('s: W ";" ";" => W | W ";;" => W "!"', "x", "x; ;"),
        (
            BLOCKS + 'line: W NL => W ";" | W NL INDENT line+ DEDENT => W "{" line "}"',
            "a { b { c ; } } d ;",
            "a\n    b\n        c\nd\n",
        ),
    ],
)
def test_the_best_source(spec, target, source):
    assert backward(SPACED + spec).translate(target) == source


@pytest.mark.parametrize(
    ("spec", "target", "source"),
    [
        ('s: W "=" W => $3 ":" $1', "ab:c\n", "c=ab"),
        ('%join ", "\ns: W "=" W => $3 $1', "ab, c", "c=ab"),
        ('%join "x"\ns: W "=" W => $3 $1', "abxc", "c=ab"),
        ('%ignore "_"\n%join " "\ns: W W "!" => $2 $1', "a b", "b_a!"),
        ('%ignore " "\ns: "a" => "x" | "b" "b" "b" => "xx" | s "a" => s "x"', "xx", "a a"),
        ('%ignore " "\ns: /[a-c ]+/ "," => $1 | "!" "?"', "a b", "a b,"),
        ('%preserve\n%ignore /\\s+|#.*/\ns: (W | "a" "!" => "B")*', " x  B # c\r\n\ty\r\n", " x  a ! # c\r\n\ty\r\n"),
        ('s: "a"? => %empty', "", ""),
        ('%ignore "_"\n%join " "\ns: W+', "ab cd", "ab_cd"),
        ('%ignore "_"\n%join " "\ns: ("-" | "--")+', "- - --", "-_-_--"),
        ('%preserve\n%ignore "_"\ns: (W "!" => W)+', "a_b", "a!_b!"),
    ],
)
def test_other_spacings(spec, target, source):
    assert backward(spec).translate(target) == source


@pytest.mark.parametrize("title", ["x" * 500, "<b> " * 500 + "x"])
def test_a_long_token_is_cut_where_a_literal_follows(title):
    spec = 's: ("#" /[^\\n]+/ "\\n" => "<b> " $2 "</b>\\n")+'
    assert backward(spec).translate(f"<b> {title}</b>\n" * 3) == f"#{title}\n" * 3


@pytest.mark.parametrize("name", ["vinar", "schneider", "infix-to-rpn", "infix-to-polish", "json-minify"])
def test_the_examples_of_bundled_specs_come_back(name):
    forward = sdt.load(name)
    outputs = [example.output for example in forward._engine.scheme.examples if example.output]
    assert outputs
    assert [forward.translate(forward.reverse().translate(output)) for output in outputs] == outputs


@pytest.mark.parametrize(
    ("target", "place", "message"),
    [
        ("a +", (1, 3), 'unexpected "+"; expected NUMBER, CNAME, ";", "~" or end of input'),
        ("é", (1, 1), 'unexpected "é"; expected NUMBER or CNAME'),
        ("a b +\r\n; c d\n", (2, 6), "unexpected end of input; expected NUMBER"),
        ("", (1, 1), "unexpected end of input; expected NUMBER or CNAME"),
        ("a \u200b", (1, 3), "unexpected U+200B"),
    ],
)
def test_a_text_outside_the_target_language(target, place, message):
    with pytest.raises(sdt.InputError) as caught:
        sdt.load("infix-to-rpn").reverse().translate(target)
    assert (caught.value.line, caught.value.column) == place
    assert caught.value.message.startswith(message)
    assert "CNAME" in caught.value.expected


def test_a_word_is_not_cut_after_a_literal():
    with pytest.raises(sdt.InputError, match=r'1:5: error: unexpected "addc"(.|\n)*did you mean "add"'):
        backward(SPACED + 'e: e "+" W => e W "add" | W').translate("a b addc add")


@pytest.mark.parametrize("data", [b"a \xff +", b"a \0 +"])
def test_bytes_in_another_encoding(data):
    with pytest.raises(sdt.InputError, match=r"1:3: error:(.|\n)*--encoding"):
        sdt.load("infix-to-rpn").reverse().translate_file(io.BytesIO(data), io.BytesIO())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("spec", "target", "says"),
    [
        (SPACED + 's: (W | "nil" => "null")+', "a nil", '1:3: error:(.|\n)*translates to "a null"'),
        ('%join " "\ns: W W => $2 $1', "x y", 'the best was "yx"'),
        ('%join " "\ns: W+', "ab cd", 'translates to "abcd"'),
        ('%join " "\ns: ("-" | "--")+', "- -", 'translates to "--"'),
        (SPACED + 'e: e "+" e => $1 $3 "+" | W', "a b + c +", "ambiguous"),
        ("%declare X\ns: X", "a", "`%declare`d"),
    ],
)
def test_a_source_that_would_not_translate_back_is_refused(spec, target, says):
    with pytest.raises(sdt.InputError, match=says):
        backward(spec).translate(target)


@pytest.mark.parametrize(
    ("rule", "column", "reason"),
    [
        ("s: t W => W", 8, "drops `t`"),
        ("s: (t W)* W => $2", 13, "drops `(t W)+`"),
        ("s: t => t t", 6, "writes `t` more than once"),
        ("s: t (W => W W)", 9, "writes `W` more than once"),
        ("s: t => upper(t)", 9, "calls the function `upper`"),
        ("s: t => t line(t)", 11, "calls the function `line`"),
        ("s: t => t @n", 11, "writes a fresh number"),
    ],
)
def test_a_spec_that_is_not_reversible(rule, column, reason):
    with pytest.raises(sdt.SpecError) as caught:
        backward(rule + '\nt: "!"')
    [fault] = caught.value.diagnostics
    assert (fault.place.line, fault.place.column) == (1, column)
    assert reason in fault.message


INFIX = """%right "="\n%left "+"\n%left "*"\ne: e "=" e | e "+" e | e "*" e | W | "(" e ")" """
COUNT = 3000  # far past the interpreter's limit on recursion


@pytest.mark.parametrize(
    ("spec", "source"),
    [
        ("infix-to-rpn", "a - " * COUNT + "a"),
        ("infix-to-rpn", "a - (" * COUNT + "a - a" + ")" * COUNT),
        ("infix-to-polish", "a - " * COUNT + "a"),
        ("infix-to-polish", "a ^ " * COUNT + "a"),
        (INFIX, "a = " * COUNT + "a + " * COUNT + "a"),
        (INFIX + "=> e", "a + b * " * COUNT + "a"),
        ('s: s "," W => W s | W', "a, " * COUNT + "a"),
        ('s: "[" (s | W)* "]" => $2', "[" + "a " * COUNT + "a]"),
    ],
    ids=lambda text: text[:16],
)
def test_long_inputs_take_linear_work(spec, source, monkeypatch):
    monkeypatch.setenv("SDT_MAX_WORK", "0")
    forward = sdt.loads(SPACED + spec + WORDS) if ":" in spec else sdt.load(spec)
    assert forward.reverse().translate(forward.translate(source)) == source


def test_a_text_with_too_many_sources_meets_the_limit(monkeypatch):
    monkeypatch.setenv("SDT_MAX_WORK", "1000")
    with pytest.raises(sdt.LimitError, match=r"<input>:1:(.|\n)*SDT_MAX_WORK"):
        backward(SPACED + 's: s "*" t => s t | t\nt: W | "-" s "-" t => s t').translate("a " * 1000)


def test_the_limit_on_output():
    doubling = "".join(f"r{level}: r{level + 1} r{level + 1}\n" for level in range(60)) + 'r60: "a" => %empty'
    with pytest.raises(sdt.LimitError, match="--max-output"):
        backward(doubling).translate("")
    assert backward('s: "long" => "x"', max_output=4).translate("x") == "long"
    with pytest.raises(sdt.LimitError):
        backward('s: "long" => "x"', max_output=3).translate("x")


def test_the_source_of_each_token():
    target = "é\r\nb + c *"
    result = backward(SPACED + 'e: "(" e "+" e ")" => $2 $4 "+" | e "*" N => e N "*" | N\nN: /\\w/').run(target)
    assert result.symbols == ["(", "é", "+", "b", ")", "*", "c"]
    behind = [target[slice(*result.source_span(result.text.index(symbol)))] for symbol in result.symbols]
    assert behind == ["é\r\nb +", "é", "é\r\nb +", "b", "é\r\nb +", target, "c"]


def test_the_hosts_own_tokens():
    rpn = sdt.load("infix-to-rpn").reverse()
    assert rpn.translate_tokens([("CNAME", "a"), ("WS", " "), ("NUMBER", "1"), ("~", "~"), ("+", "+")]) == "a + - 1"
    with pytest.raises(sdt.InputError, match=r'unexpected "\+"'):
        rpn.translate_tokens([("CNAME", "a"), ("+", "+")])
    with pytest.raises(sdt.InputError, match=r"token 1: the spec writes no terminal `NAME`(.|\n)*`CNAME`"):
        rpn.translate_tokens([("NAME", "a")])


def test_every_translation_and_the_trace():
    forward = sdt.load("vinar")
    assert list(forward.reverse().translate_all("1;01+")) == ["[10+1]"]
    assert list(forward.reverse().trace("1;01+")) == list(forward.trace("[10+1]"))
