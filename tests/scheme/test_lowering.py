"""Templates have one meaning, which every pass reads."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sdt
from sdt.scheme.lowering import Attached, CommentedTrivia, CommentsWithin, Glued, Trivia, walk
from sdt.scheme.template import Child, Text, print_template
from tests.support.specs import scheme_of

PRESERVING = "%ignore /[ \\n]+/\n%ignore NOTE\n%preserve NOTE\nNOTE: /#[a-z]*#/\n"
A, B = Child(0), Child(1)


@pytest.mark.parametrize(
    ("directives", "rule", "nodes"),
    [
        ("", '"a" "b"', [A, B]),
        (PRESERVING, '"a" "b"', [A, Trivia(0, 1, 2), B]),
        (PRESERVING, '"a" "b" => $2', [CommentsWithin(0, 1), CommentedTrivia(0, 1, 2), B]),
        ("%preserve\n", '"a" "b" => $2', [B]),
        ("", '"a" "b" => ~ $1 ~ $2', [A, B]),
        ('%join " "\n', '"a" "b" => $1 ~ $2', [Glued((A, B)), A, B]),
        ('%join " "\n', '"a" => "x" ~', [Attached((Text("x"),), left=False, right=True), Text("x")]),
    ],
)
def test_the_effects_of_directives_are_explicit(directives, rule, nodes):
    (lowered,) = scheme_of(f"{directives}start: {rule}").lowered
    assert list(walk(lowered))[1:] == nodes


@pytest.mark.parametrize("parser", ["lr", "earley"])
@pytest.mark.parametrize("template", ["$1 $2", "$1 ~ $2", "~ $1 ~ $2 ~"])
def test_a_tilde_without_a_separator_loses_no_comment(runtime, parser, template):
    translator = sdt.loads(f'{PRESERVING}start: ("a" "b" => %empty) "c" => {template}', parser)
    assert translator.translate("a #x# b c") == " #x# c"


@pytest.mark.filterwarnings("ignore:.*the slower `earley` parser")
@pytest.mark.parametrize(
    ("spec", "text", "output"),
    [
        ('%right "a"\ns: ("a"? => $1 ~)* "a" | "a" "a" "a"', "aa", "aa"),
        ('%prefer shift\ns: "a" | ("b"? => $1 ~)+ "a" => "x"', "ba", "x"),
        (
            '%declare IN DE\n%indent NL IN DE\n%ignore " "\n%ignore C\n%preserve C\nNL: /\\n */\nC: /#.*/\n'
            's: "1" ("a" "b" NL => $1 ~ NL ~ text(NL))+ | "2" ("a" "b" NL => $1 NL text(NL))+',
            "2ab\nab #c\n",
            "2a\n#c\n\na\n\n",
        ),
    ],
)
def test_a_tilde_keeps_productions_apart_even_without_a_separator(spec, text, output):
    assert sdt.loads(spec).translate(text) == output


def test_reversing_keeps_only_the_trivia_that_translating_keeps():
    translator = sdt.loads('%ignore " "\n%preserve\ns: ("a" "b"?) "c" => $1 "-" $2')
    assert translator.translate("a   c") == "a-c"
    assert [translator.reverse().translate(text) for text in ("a   -c", "a   b-c")] == ["a c", "a   b c"]


def test_an_obstacle_to_reversing_is_placed_in_its_own_group():
    with pytest.raises(sdt.SpecError, match="drops `t`") as caught:
        sdt.loads('%join " "\ns: (t => %empty) "b" => $1 ~ $2\nt: "a"').reverse()
    assert (caught.value.line, caught.value.column) == (2, 7)


def test_a_printed_template_reads_back_as_itself():
    source = '%join " "\n%function f\nstart: "a" "b" => '
    (template,) = scheme_of(
        source + '~ $2 ~ "\\n" slice($1 @x, 1) f(text($2), line($1)) replace("", "a", "") ~'
    ).templates
    printed = print_template(template, ["$1", "$2"])
    assert [each.child for each in printed if each.child is not None] == [1, 0, 1, 0]
    assert scheme_of(source + "".join(each.text for each in printed)).templates == (template,)


def test_a_new_kind_of_part_fails_the_type_check_wherever_it_is_not_handled(tmp_path):
    pytest.importorskip("mypy")
    package = shutil.copytree(Path(sdt.__file__).parent, tmp_path / "sdt", ignore=shutil.ignore_patterns("__pycache__"))
    for name, union in [("template", "Part"), ("lowering", "Lowered")]:
        path = package / "scheme" / f"{name}.py"
        opening = f'\n{union}: TypeAlias = (\n    "'
        changed = path.read_text(encoding="utf-8").replace(opening, f"\nclass NewKind: ...\n{opening}NewKind | ")
        path.write_text(changed, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "sdt"], cwd=tmp_path, capture_output=True, text=True
    )
    flagged = {line.partition(":")[0] for line in done.stdout.splitlines() if '"assert_never"' in line}
    assert {Path(path).as_posix() for path in flagged} == {
        "sdt/scheme/template.py",
        "sdt/scheme/lowering.py",
        "sdt/frontend/ebnf/variants.py",
        "sdt/compiler/output_analysis.py",
        "sdt/compiler/codegen.py",
        "sdt/engine/ambiguity/partial_evaluation.py",
        "sdt/engine/ambiguity/context_evaluation.py",
        "sdt/engine/reverse/inversion.py",
    }
