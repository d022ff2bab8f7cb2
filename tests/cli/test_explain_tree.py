"""`sdt explain SPEC tree`."""

import lark
import pytest

from tests.support.command import run_sdt

LISTS = r"""
%ignore /[ \n]+/
start: item* end
item: WORD | "(" item* ")"
end:
WORD: /[^ \n()]+/
"""


@pytest.fixture
def tree(command, folder):
    def run(*words, spec=LISTS):
        (folder / "s.sdt").write_text(spec)
        return command("explain", "s.sdt", "tree", *words)

    return run


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_the_lines_are_those_of_lark_s_tree(tree, parser):
    def lines(node, depth):
        if isinstance(node, lark.Token):
            label = f'WORD "{node}"' if node.type == "WORD" else f'"{node}"'
            return [f"{node.line}:{node.column}".ljust(8) + "  " * depth + label]
        place = "3:6" if node.meta.empty else f"{node.meta.line}:{node.meta.column}"
        below = [line for child in node.children for line in lines(child, depth + 1)]
        return [place.ljust(8) + "  " * depth + node.data, *below]

    text = " a (ž (\n c) ()\n d) e"
    expected = lark.Lark(LISTS, parser="lalr", keep_all_tokens=True, propagate_positions=True).parse(text)
    status, output, errors = tree("-e", text, "--parser", parser)
    assert (status, output.decode().splitlines(), errors) == (0, lines(expected, 0), "")


def test_control_characters_and_quotes_are_escaped(tree):
    output = tree("-e", 'a\n"\\\x1b\u2028', spec="start: ALL\nALL: /.+/s").output.decode()
    assert output.splitlines()[1:] == [r'1:1       ALL "a\n\"\\<U+001B><U+2028>"']


def test_a_file_and_standard_input_are_decoded(tree, folder):
    (folder / "old").write_bytes(b"caf\xe9")
    expected = tree("-e", "café").output
    assert tree("--encoding", "latin-1", "old").output == expected
    assert run_sdt("explain", "s.sdt", "tree", input="café".encode("utf-16")).stdout == expected
    assert (tree("old").status, tree("missing").status) == (1, 2)


def test_no_template_runs_and_no_function_is_needed(tree):
    spec = '%function f\nstart: "a" "b" => f($1) error("no")'
    assert tree("-e", "ab", spec=spec) == (0, b'1:1     start\n1:1       "a"\n1:2       "b"\n', "")


def test_a_deep_node_has_its_depth_as_a_number(tree):
    depth = 3_000
    lines = tree("-e", "(" * depth + "x" + ")" * depth).output.decode().splitlines()
    assert len(lines) == 3 * depth + 4
    assert lines[2 * depth + 2].split() == [f"1:{depth + 1}", f"[{depth + 2}]", "WORD", '"x"']
    assert max(map(len, lines)) < 120


def test_a_rejected_input_is_reported_as_by_translate(tree, command):
    status, output, errors = tree("-e", "a ) (b")
    assert (status, output, errors) == (1, b"", command("translate", "s.sdt", "-e", "a ) (b").errors)


def test_an_input_with_two_trees_is_ambiguous(tree):
    status, output, errors = tree("-e", "1-1-1", spec='e: e "-" e | "1"')
    assert (status, output) == (1, b"")
    assert "<text>:1:1: error: the input is ambiguous" in errors


@pytest.mark.parametrize("words", [["file"], ["-"], ["-e", ""], ["--parser", "lr"], ["--encoding", "ascii"]])
def test_the_other_views_refuse_an_input(command, words):
    status, output, errors = command("explain", "vinar", "rules", *words)
    assert (status, output) == (2, b"")
    assert "the view `rules` takes no " in errors


def test_it_is_among_the_views(command):
    errors = command("explain", "vinar", "tre").errors
    assert "\n  tree " in errors and "did you mean `tree`?" in errors
