"""`sdt build`: what it refuses, and how it writes."""

import json
import runpy
import subprocess

import pytest

from sdt.cli import main
from tests.support.command import SWAP, run_sdt

TARGETS = pytest.mark.parametrize("target", ["c", "python"])


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    """Gives the message for a build that has to fail and leave the old file."""

    def refusal(spec, target, output="old"):
        (tmp_path / "spec.sdt").write_text(spec)
        (tmp_path / "old").write_text("old")
        monkeypatch.chdir(tmp_path)
        assert main(["build", "spec.sdt", "--to", target, "-o", output]) == 2
        assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"spec.sdt": spec, "old": "old"}
        return capsys.readouterr().err

    return refusal


@TARGETS
def test_the_same_spec_builds_to_the_same_bytes(target, tmp_path):
    built = []
    for seed, folder in enumerate([tmp_path / "here", tmp_path / "and there"]):
        folder.mkdir()
        (folder / "spec.sdt").write_text("%include json-minify\n%extend value: /[a-z]+!/ => upper($1)")
        environment = {"PYTHONHASHSEED": str(seed), "SDT_CACHE_DIR": str(folder / "cache")}
        result = run_sdt("build", folder / "spec.sdt", "--to", target, "-o", folder / f"out{seed}", env=environment)
        assert result.returncode == 0, result.stderr
        built.append((folder / f"out{seed}").read_bytes())
    assert built[0] == built[1]


def test_text_from_the_spec_stays_text(filter_for):
    text = "*/ ??/ \"\"\" ''' \\ %s%n \0 {0} é\n#error"
    spec = f'// */ ??/\nstart: "*/" /%n|\\?\\?\\/"""/ => {json.dumps(text)}'
    assert subprocess.run(filter_for(spec), input=b"*/%n", capture_output=True).stdout == text.encode() + b"\n"
    assert b'expected /%n|\\?\\?\\/"""/' in subprocess.run(filter_for(spec), input=b"*/", capture_output=True).stderr


@TARGETS
def test_a_spec_with_a_conflict_is_refused(target, refusal):
    message = refusal('e: e "-" e | "a"', target)
    assert message.startswith("spec.sdt:1:")
    assert "conflict" in message and "it needs the `earley` parser" in message


@TARGETS
def test_lr_stands_in_for_a_parser_that_the_spec_only_prefers(target, build):
    assert build("%parser earley\n" + SWAP, target).read_bytes() == build(SWAP, target).read_bytes()


def test_c_refuses_host_functions_and_patterns_that_need_re(refusal):
    message = refusal("%function look\nstart: TWICE => look(TWICE)\nTWICE: /(.)\\1/", "c")
    assert "spec.sdt:1:11: error: cannot build for C: `look`" in message
    assert "spec.sdt:3:1: error: cannot build for C: only Python's `re` can match TWICE" in message


def test_only_c_refuses_a_case_that_needs_re(refusal, build):
    spec = 'start: /.+/\n => match($1, /a+/ => "a", /(.)\\1/ => "pair",\n replace($1, "b" => "c", /(x)\\1/ => "y"))'
    message = refusal(spec, "c")
    assert message.count("error:") == 2
    assert "spec.sdt:2:28: error: cannot build for C: only Python's `re` can match /(.)\\1/" in message
    assert "spec.sdt:3:26: error: cannot build for C" in message
    translate = runpy.run_path(str(build(spec, "python")))["translate"]
    assert (translate("zz"), translate("bxx")) == ("pair", "cy")


@pytest.mark.parametrize(
    ("output", "reason"),
    [("spec.sdt", "would overwrite"), ("absent/out", "No such file"), (".", "Is a directory"), ("", "needs a path")],
)
def test_a_wrong_output_is_refused(output, reason, refusal):
    assert reason in refusal(SWAP, "python", output)


def test_a_dash_is_standard_output():
    assert run_sdt("build", "vinar", "--to", "python", "-o", "-").stdout.startswith(b'"""A translator made by')
