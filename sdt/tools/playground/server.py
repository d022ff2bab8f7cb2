"""The playground's HTTP server. It answers only its own page, on loopback."""

from __future__ import annotations

import json
import secrets
import select
import socket
import socketserver
import sys
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.errors import SpecError
from sdt.tools.playground.catalog import Catalog
from sdt.tools.playground.payloads import Json, failure_json, read_question
from sdt.tools.playground.worker import WorkerProcess

_LOOPBACK = "127.0.0.1"

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_JSON = "application/json"
# CodeMirror writes a style element, hence the nonce.
_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'nonce-{nonce}'; "
    "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class Server(socketserver.ThreadingTCPServer):
    """`first` is the key of the spec that the page opens with; None leaves that to the page."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # on Windows it would let two servers share a port
    request_queue_size = 64

    def __init__(self, port: int, catalog: Catalog, first: str | None) -> None:
        self.catalog, self.first = catalog, first
        self.assets = {
            f"/{path.relative_to(_STATIC).as_posix()}": path for path in _STATIC.rglob("*") if path.suffix in _TYPES
        }
        # `check` has its own process, since looking for conflicts can be slow and must not hold up the translation.
        translator, checker = WorkerProcess(catalog.own), WorkerProcess(catalog.own)
        self.workers = {f"/api/{route}": translator for route in ("translate", "steps", "tree")}
        self.workers["/api/check"] = checker
        super().__init__((_LOOPBACK, port), _RequestHandler)
        port = self.server_address[1]
        self.url = f"http://{_LOOPBACK}:{port}/"
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}

    def server_close(self) -> None:
        super().server_close()
        for worker in self.workers.values():
            worker.close()


class _RefusalError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        self.status, self.reason = status, reason


class _RequestHandler(BaseHTTPRequestHandler):
    """Serves one request on each connection, as in HTTP/1.0."""

    server: Server
    timeout = limits.PLAYGROUND_TRANSFER_TIME

    def handle(self) -> None:
        """A socket's timeout bounds each read; the timer also ends a request that trickles in."""
        self._timer = threading.Timer(limits.PLAYGROUND_TRANSFER_TIME, self._hang_up)
        self._timer.daemon = True
        self._timer.start()
        try:
            with suppress(ConnectionError):
                try:
                    super().handle()
                except _RefusalError as refusal:
                    self._send_json(failure_json(Diagnostic(refusal.reason)), refusal.status)
                    self._drain()
        finally:
            self._timer.cancel()

    def do_GET(self) -> None:
        self._require_own_page()
        route, catalog = self.path.partition("?")[0], self.server.catalog
        if route == "/api/specs":
            specs = [
                {"key": key, "name": each.name, "heading": each.heading, "start": each.start}
                for key, each in catalog.entries.items()
            ]
            self._send_json({"specs": specs, "first": self.server.first})
        elif (key := unquote(route.removeprefix("/api/specs/"))) in catalog.entries and route.startswith("/api/specs/"):
            try:
                self._send_json({"text": catalog.text(key)})
            except SpecError as error:
                self._send_json(failure_json(*error.diagnostics))
        elif asset := self.server.assets.get("/index.html" if route == "/" else route):
            self._send(asset.read_bytes(), _TYPES[asset.suffix])
        else:
            raise _RefusalError(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        self._require_own_page()
        if self.path not in self.server.workers:
            raise _RefusalError(HTTPStatus.NOT_FOUND, "there is no such page")
        question = read_question(self._body())
        if not question or question.key not in self.server.catalog.entries:
            raise _RefusalError(HTTPStatus.BAD_REQUEST, "this playground does not know the request; reload the page")
        self._timer.cancel()
        worker = self.server.workers[self.path]
        self._send(worker.ask(self.path.removeprefix("/api/"), question, self._is_abandoned), _JSON)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since the page sends a request for each keystroke."""

    def _require_own_page(self) -> None:
        """Refuse a foreign Host (another site's name, rebound to loopback) or Origin (another site's page)."""
        hosts = [host.lower() for host in self.headers.get_all("Host", [])]
        if len(hosts) != 1 or hosts[0] not in self.server.hosts:
            raise _RefusalError(HTTPStatus.FORBIDDEN, f"the playground is only at {self.server.url}")
        if any(origin != f"http://{hosts[0]}" for origin in self.headers.get_all("Origin", [])):
            raise _RefusalError(HTTPStatus.FORBIDDEN, "the playground answers only its own page")

    def _body(self) -> bytes:
        if self.headers.get_content_type() != _JSON:  # a form on another site cannot send JSON
            raise _RefusalError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "a request must be JSON")
        length = self.headers.get("Content-Length", "")
        if not (length.isascii() and length.isdigit() and len(length) < 19):
            raise _RefusalError(HTTPStatus.LENGTH_REQUIRED, "a request must give its length")
        if int(length) > limits.PLAYGROUND_REQUEST:
            most = limits.PLAYGROUND_REQUEST >> 20
            reason = f"the playground takes at most {most} MiB of spec and input; `sdt translate` takes more"
            raise _RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, reason)
        return self.rfile.read(int(length))

    def _send_json(self, value: Json, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._send(json.dumps(value).encode(), _JSON, status)

    def _send(self, body: bytes, content_type: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        nonce = secrets.token_urlsafe()
        if content_type == _TYPES[".html"]:
            body = body.replace(b"{nonce}", nonce.encode())
        self.send_response(status)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _SECURITY_POLICY.format(nonce=nonce))
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def _is_abandoned(self) -> bool:
        """Whether the page has hung up, as it does when a slow question is overtaken by an edit."""
        try:
            return bool(select.select([self.connection], [], [], 0)[0]) and not self.connection.recv(1)
        except OSError:
            return True

    def _drain(self) -> None:
        """Read the rest of the request, or closing would reset the connection before the client sees the refusal."""
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_WR)
            while self.connection.recv(1 << 16):
                pass

    def _hang_up(self) -> None:
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)
