"""Running `sdt play` for a test, and sending it requests."""

import http.client
import json
import os
import re
from contextlib import closing, contextmanager

from tests.support.command import PATIENCE, start_sdt

# `re` runs a pattern with a back-reference, and takes exponential time over this input.
RUNAWAY_SPEC = r"start: /(a+)+\1b/"
RUNAWAY_INPUT = "a" * 60


class Playground:
    def __init__(self, process):
        self.process = process
        found = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline().decode())
        assert found, process.stderr.read()
        self.url, self.port = found[0], int(found[1])

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def request(self, method, path, body=None, headers=None):
        with closing(self.connect()) as connection:
            connection.request(method, path, body, {"Content-Type": "application/json", **(headers or {})})
            response = connection.getresponse()
            return response.status, response.headers, response.read()

    def get(self, path):
        return json.loads(self.request("GET", path)[2])

    def ask(self, route, spec, key="(new)", **fields):
        status, _, body = self.request("POST", f"/api/{route}", json.dumps({"key": key, "spec": spec, **fields}))
        assert status == 200, body
        return json.loads(body)


@contextmanager
def playing(*words, cwd=None, **settings):
    """No browser is opened, unless the settings name one."""
    env = {name: value for name, value in os.environ.items() if name not in ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")}
    env |= {"SDT_MAX_PLAY_SECONDS": str(2 * PATIENCE), **settings}
    with start_sdt("play", "--port", "0", *words, cwd=cwd, env=env) as process:
        try:
            yield Playground(process)
        finally:
            process.terminate()
            assert process.communicate(timeout=PATIENCE)[1] == b""
