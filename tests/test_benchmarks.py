"""The benchmarks run, and sdt writes the same bytes as its peers. Nothing here depends on a time."""

import shutil

import pytest

import sdt
from benchmarks import embedding
from benchmarks.__main__ import GROUPS, main
from benchmarks.processes import FailedError
from benchmarks.report import Row
from benchmarks.workbench import Workbench

BISON = ("flex", "bison", "gcc")


@pytest.mark.parametrize(
    ("name", "scale", "tools"),
    [
        ("rpn", "0.0003", BISON),
        ("prefix", "0.0003", BISON),
        ("json", "0.0003", ("jq",)),
        ("pure", "0.002", ()),
        ("pretty", "0.0003", ("jq",)),
        ("tables", "0.0003", ()),
    ],
)
def test_a_peer_writes_the_same_bytes(name, scale, tools, capsys):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")
    status = main([name, "--scale", scale, "--runs", "1"])
    printed = capsys.readouterr().out
    assert status == 0, printed
    assert "/s against" in printed


@pytest.mark.parametrize("name", embedding.BENCHMARKS)
def test_the_library_gives_its_peers_results(name, capsys):
    status = main([name, "--scale", "0.002", "--runs", "1"])
    printed = capsys.readouterr().out
    assert status == 0, printed
    assert "s against" in printed


@pytest.mark.parametrize("name", ["tiny", "rejected", "tokens", "tree"])
def test_another_result_from_the_library_fails_the_benchmark(name, monkeypatch, capsys):
    other = sdt.loads(
        '%include infix-to-polish\n%extend atom: "*" atom\n%override start: (e ";"?)*\ne: expr\n%prefer shift'
    )
    monkeypatch.setattr(sdt, "load", lambda spec: other)
    assert main([name, "--scale", "0.002", "--runs", "1"]) == 1
    assert f"{name}: FAILED" in capsys.readouterr().out


def test_different_outputs_fail_the_benchmark(tmp_path):
    bench = Workbench(tmp_path, scale=1, runs=1)
    with pytest.raises(FailedError, match="differs"):
        bench.compare(bench.sdt("infix-to-rpn", "-e", "a + b"), bench.write("expected", "+ a b\n"))


def test_an_unknown_name_lists_the_known_ones(capsys):
    with pytest.raises(SystemExit):
        main(["nothing"])
    printed = capsys.readouterr().err
    assert all(name in printed for benchmarks in GROUPS.values() for name in benchmarks)


@pytest.mark.parametrize(
    ("measured", "floor", "aim", "less_is_better", "verdict"),
    [
        (0.9, 1, 2, False, "MISSED"),
        (1.5, 1, 2, False, "met"),
        (2.0, 1, 2, False, "aim met"),
        (2.1, 2, 1, True, "MISSED"),
        (1.5, 2, 1, True, "met"),
        (80, None, 90, False, "short"),
    ],
)
def test_the_verdict(measured, floor, aim, less_is_better, verdict):
    row = Row("work", "peer", measured, "", floor, aim, less_is_better=less_is_better)
    assert str(row).endswith(f"  {verdict}")
