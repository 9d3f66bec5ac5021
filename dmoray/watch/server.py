"""The web server of the live page: on loopback, for those who have its token."""

import json
import os
import secrets
import socketserver
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qsl

from dmoray.core.errors import InputError, StorageError
from dmoray.watch.queries import Query

LOOPBACK = "127.0.0.1"
NICENESS = 5

Answers = Callable[[str, Query], Any]
"""Returns the JSON values that answer a question, such as "front", or None if there is no such question."""


def give_way() -> None:
    """Let a run on the same machine have the processor first."""
    with suppress(AttributeError, OSError):
        os.nice(NICENESS)


class Server(socketserver.ThreadingTCPServer):
    """It listens from the start, so its address can be given out before `serve` has anything to show.

    Attributes:
        asked_at: When a page last asked a question, by `time.monotonic`.
    """

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # There it would let another program share the port.
    request_queue_size = 64

    def __init__(self, port: int = 0) -> None:
        if not 0 <= port <= 65535:
            raise InputError(f"--port must be from 1 to 65535, or 0 for any free one; got {port}.")
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            raise InputError(
                f"Cannot listen on port {port}: {error.strerror}. Choose another, or leave out --port."
            ) from None
        self.port, self.token = self.server_address[1], secrets.token_urlsafe(24)
        self.asked_at = -float("inf")

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/?token={self.token}"

    def serve(self, page: str, policy: str, answers: Answers) -> None:
        """Answer requests until `shutdown` is called."""
        self.page, self.policy, self.answers = page.encode(), policy, answers
        self.serve_forever(poll_interval=0.1)

    def is_own_name(self, host: str) -> bool:
        """A web site can point a name of its own at this machine, but its requests then carry that name."""
        ports = [f":{self.port}", *[""] * (self.port == 80)]
        return host.lower() in [name + port for name in (LOOPBACK, "localhost") for port in ports]

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):  # The page was closed.
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def do_GET(self) -> None:
        path, _, arguments = self.path.partition("?")
        query, hosts = dict(parse_qsl(arguments)), self.headers.get_all("Host", [])
        if len(hosts) != 1 or not self.server.is_own_name(hosts[0]):
            self._refuse(HTTPStatus.FORBIDDEN, f"Use the address {LOOPBACK}:{self.server.port}.")
        elif not secrets.compare_digest(query.get("token", "").encode(), self.server.token.encode()):
            self._refuse(HTTPStatus.FORBIDDEN, "Open the whole address that dmoray printed, with its token.")
        elif path == "/":
            self._send(HTTPStatus.OK, "text/html", self.server.page)
        else:
            self._answer(path.removeprefix("/"), query)

    def _answer(self, question: str, query: Query) -> None:
        self.server.asked_at = time.monotonic()
        try:
            answer = self.server.answers(question, query)
        except InputError as error:
            self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        except StorageError as error:  # The folder changed while it was read. The page asks again.
            self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        else:
            if answer is None:
                self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")
            else:
                text = json.dumps(answer, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
                self._send(HTTPStatus.OK, "application/json", text.encode())

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(status, "text/plain", reason.encode(errors="replace"))

    def _send(self, status: HTTPStatus, kind: str, content: bytes) -> None:
        headers = {
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Length": str(len(content)),
            "Content-Security-Policy": f"{self.server.policy}; frame-ancestors 'none'",
            "Cache-Control": "no-store",
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "no-referrer",
            "X-Content-Type-Options": "nosniff",
        }
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, as each address holds the token."""
