"""`sdt trace` and `sdt test`."""

import json

PAIRS = '%ignore " "\nstart: (pair | other)*\npair: W "=" W => $3 "=" $1 "\\n"\nother: "!"\nW: /[a-z]+/\n'


def test_the_table_has_the_rows_of_the_paper(command):
    heading, *rows = command("trace", "vinar", "-e", "[10×[110+1]]").output.decode().splitlines()
    assert heading.split()[:4] == ["Step", "Rule", "Position", "Group"]
    assert len(rows) == 19
    assert rows[3].split() == ["4", "4", "2", "III", "q(1,2)", "01"]
    assert rows[18].split() == ["19", "8", "1", "III", "s(1,10)", "1;011+;01×"]


def test_json_has_a_line_for_each_reduction_whatever_the_parser(command):
    output = command("trace", "vinar", "-e", "[10×[110+1]]", "--json").output
    fourth = {"step": 4, "rule": 4, "group": "III", "position": 2, "symbol": "q", "span": [1, 2], "output": ["0", "1"]}
    assert json.loads(output.splitlines()[3]) == fourth
    assert command("trace", "vinar", "-e", "[10×[110+1]]", "--json", "--parser", "earley").output == output


def test_naming_a_parser_adds_its_own_steps(command):
    plain = command("trace", "vinar", "-e", "[1+0]").output.splitlines()
    lines = command("trace", "vinar", "-e", "[1+0]", "--parser", "earley").output.splitlines()
    assert len(lines) > len(plain)
    assert [line for line in lines if not line.lstrip().startswith(b"|")] == plain


def test_tracing_a_rejected_input(command):
    status, _, errors = command("trace", "vinar", "-e", "[1+]")
    assert status == 1
    assert errors.startswith("<text>:1:4: error:")


def test_the_bundled_examples_pass(command):
    status, output, errors = command("test", "infix-to-rpn", "vinar")
    assert (status, errors, output.count(b" passed, 0 failed")) == (0, "", 2)


def test_failed_examples_are_shown_at_their_place(command, folder):
    examples = ['"a=b c=d" => "b=a\\nc=d\\n"', '"a=b" => "b=a"', '"a=b" => %error', '"a=" => ""', '"=" => %error']
    (folder / "s.sdt").write_text(PAIRS + "".join(f"%test {example}\n" for example in examples))
    status, output, errors = command("test", "s.sdt")
    assert status == 1
    assert output.endswith(b"s.sdt: 1 passed, 4 failed\n")
    assert [line.split(":")[1] for line in errors.splitlines() if line.startswith("s.sdt:")] == ["6", "7", "8", "9"]
    assert "\n   b=a\n  -c=d\n  +d=c\n" in errors
    assert '\n  -"b=a"\n  +"b=a\\n"\n' in errors


def test_alternatives_that_no_example_uses_are_named(command, folder):
    (folder / "s.sdt").write_text(PAIRS + '%test "a=b" => "b=a\\n"\n')
    status, output, _ = command("test", "s.sdt")
    [note] = [line for line in output.decode().splitlines() if "no example uses" in line]
    assert status == 0
    assert note.startswith("s.sdt:4:")
    assert '`other: "!"`' in note


def test_a_bad_spec_does_not_stop_the_others(command, folder):
    (folder / "bad.sdt").write_text("start: undefined")
    status, output, errors = command("test", "bad.sdt", "swap.sdt", "vinar")
    assert status == 2
    assert errors.startswith("bad.sdt:1:8: error:")
    assert b"swap.sdt: no examples" in output
    assert b"vinar: " in output


def test_each_step_shows_the_buffer_under_empty_rules_and_functions(command, folder):
    (folder / "s.sdt").write_text('s: a e a => $3 e upper($1)\na: /[a-z]/\ne: %empty => "-" "-"')
    steps = [json.loads(line) for line in command("trace", "s.sdt", "-e", "xy", "--json").output.splitlines()]
    assert [(step["span"], "".join(step["output"])) for step in steps] == [
        ([1, 1], "x"),
        ([2, 3], "x--"),
        ([4, 4], "x--y"),
        ([1, 4], "y--X"),
    ]
