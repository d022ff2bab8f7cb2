"""The command, and the server's guards."""

import json
import signal
import socket
import sys
import threading
from contextlib import closing, suppress

import pytest

from sdt import limits
from sdt.tools.playground import server
from sdt.tools.playground.catalog import Catalog
from tests.support.command import PATIENCE, run_sdt, wait_until
from tests.tools.playground.serving import RUNAWAY_INPUT, RUNAWAY_SPEC, playing

COPY = "start: /.+/"
QUESTION = json.dumps({"key": "(new)", "spec": COPY, "input": "a"})


def test_it_opens_the_page_and_stops_on_ctrl_c(tmp_path):
    browser, opened = tmp_path / "browser", tmp_path / "opened"
    browser.write_text(f'#!/bin/sh\necho "$1" > {opened}\n')
    browser.chmod(0o755)
    with playing("vinar.sdt", BROWSER=str(browser)) as playground:
        wait_until(lambda: opened.exists() and opened.read_text().strip() == playground.url)
        assert playground.get("/api/specs")["first"] == "vinar"
        assert playground.ask("translate", COPY, input="a")["output"] == "a"
        playground.process.send_signal(signal.SIGINT)
        assert playground.process.wait(PATIENCE) == 0


def test_wrong_calls(playground):
    for words, complaint in [
        (["vinr"], "did you mean `vinar`?"),
        (["--port", "70000"], "not a port"),
        (["--port", str(playground.port)], f"cannot listen on port {playground.port}"),
    ]:
        done = run_sdt("play", *words)
        assert (done.returncode, complaint in done.stderr.decode()) == (2, True), done.stderr


def test_it_listens_on_loopback_and_ends_a_request_that_trickles_in(monkeypatch):
    monkeypatch.setattr(limits, "PLAYGROUND_TRANSFER_TIME", 0.3)
    with (
        server.Server(0, Catalog(None), None) as listening,
        socket.create_connection(listening.server_address) as client,
    ):
        assert listening.socket.getsockname()[0] == "127.0.0.1"
        threading.Thread(target=listening.handle_request).start()

        def is_hung_up():
            with suppress(ConnectionError):
                client.send(b"G")
                return False
            return True

        wait_until(is_hung_up)


@pytest.mark.parametrize(("method", "path", "body"), [("GET", "/", None), ("POST", "/api/translate", QUESTION)])
def test_only_its_own_host_and_origin(playground, method, path, body):
    def status(**headers):
        return playground.request(method, path, body, headers)[0]

    port = playground.port
    assert status() == status(Origin=playground.url.rstrip("/")) == 200
    assert status(Host=f"localhost:{port}", Origin=f"http://localhost:{port}") == 200
    for host in ("other.invalid", f"other.invalid:{port}", f"localhost.other.invalid:{port}", "127.0.0.1", ""):
        assert status(Host=host) == 403
    for origin in ("http://other.invalid", "null", f"http://127.0.0.1:{port + 1}", f"https://127.0.0.1:{port}", ""):
        assert status(Origin=origin) == 403


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (QUESTION, {"Content-Type": "text/plain"}, 415),
        (None, {"Content-Length": "-1"}, 411),
        (" " * limits.PLAYGROUND_REQUEST + QUESTION, {}, 413),
        ("{", {}, 400),
        ("[" * 100_000, {}, 400),
        (b"\xff", {}, 400),
        ('{"key": "(new)", "spec": 1}', {}, 400),
        ('{"key": "(new)", "spec": "", "functions": "f.py"}', {}, 400),
        ('{"key": "../other.sdt", "spec": ""}', {}, 400),
    ],
    ids=range(9),
)
def test_bad_requests_are_refused_with_a_reason(playground, body, headers, status):
    found, _, answer = playground.request("POST", "/api/translate", body, headers)
    assert found == status
    assert json.loads(answer)["failure"][0]["text"]


def test_only_the_page_s_own_files_are_served(playground):
    for path in (
        "/../server.py",
        "/%2e%2e/server.py",
        "/vendor",
        f"/{__file__}",
        "/api/specs/..%2fREADME.md",
        "/vinar",
    ):
        assert playground.request("GET", path)[0] == 404
    _, headers, _ = playground.request("GET", "/")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]


def test_includes_keep_to_the_folder_of_the_spec(tmp_path):
    folder, outside = tmp_path / "mine", tmp_path / "mine2"
    (folder / "sub").mkdir(parents=True)
    outside.mkdir()
    for path in (folder / "main.sdt", folder / "base.sdt", folder / "sub/deep.lark", outside / "other.sdt"):
        path.write_text(f'start: "x" => "{path.stem}"')
    (folder / "alias.sdt").symlink_to(folder / "base.sdt")
    (folder / "link.sdt").symlink_to(outside / "other.sdt")
    (folder / "away").symlink_to(outside)
    (folder / "via.sdt").write_text("%include .link")
    with playing("mine/main.sdt", cwd=tmp_path) as playground:
        key = playground.get("/api/specs")["first"]

        def including(name, route="translate"):
            return playground.ask(route, f"%include {name}", key, input="x")

        assert [including(name)["output"] for name in (".alias", ".sub.deep", ".base")] == ["base", "deep", "base"]
        (folder / "base.sdt").write_text('start: "x" => "edited"')
        assert including(".base")["output"] == "edited"
        (folder / "base.sdt").unlink()
        for name in (".base", "common\n%include .base"):
            [absence] = including(name)["spec"]
            assert "base.sdt" in absence["text"]
        assert "input" in including("vinar")
        for route in ("translate", "check", "steps"):
            for name in (".link", ".away.other", ".away.absent", ".via"):
                assert "the playground reads only" in including(name, route)["spec"][-1]["text"]
        for name in (f"{outside}/other", f'"{outside}/other.sdt"', "..mine2.other", "../mine2/other"):
            assert list(including(name)) == ["spec"]


def test_without_a_spec_the_current_folder_is_out_of_bounds(tmp_path):
    (tmp_path / "base.sdt").write_text(COPY)
    with playing(cwd=tmp_path) as playground:
        assert "the playground reads only" in playground.ask("translate", "%include .base")["spec"][-1]["text"]


def test_a_runaway_is_stopped_at_the_time_limit():
    with playing(SDT_MAX_PLAY_SECONDS="3") as playground:
        [message] = playground.ask("translate", RUNAWAY_SPEC, input=RUNAWAY_INPUT)["failure"]
        assert "3 seconds" in message["text"]
        assert "SDT_MAX_PLAY_SECONDS" in message["help"][0]
        wait_until(lambda: playground.ask("translate", COPY, input="a").get("output") == "a")


def test_a_runaway_is_stopped_when_nobody_waits_for_it(playground):
    """This playground's time limit is longer than a request's patience."""
    assert playground.ask("translate", RUNAWAY_SPEC, input="aab")["output"] == "aab"
    with closing(playground.connect()) as connection:
        body = json.dumps({"key": "(new)", "spec": RUNAWAY_SPEC, "input": RUNAWAY_INPUT})
        connection.request("POST", "/api/translate", body, {"Content-Type": "application/json"})
        assert playground.ask("check", COPY) == {"findings": []}
    assert playground.ask("translate", COPY, input="a")["output"] == "a"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems may not enforce the cap")
def test_memory_is_capped():
    doubling = 'start: "a" | start "a" => upper(start start)'
    with playing(SDT_MAX_PLAY_MEMORY="100") as playground:
        [message] = playground.ask("translate", doubling, input="a" * 40)["failure"]
        assert "100 MiB of memory" in message["text"]
        assert playground.ask("translate", doubling, input="aa")["output"] == "AA"
