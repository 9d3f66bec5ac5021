"""A live page's server in a thread of the test, and requests to it."""

import http.client
import json
import threading
from contextlib import contextmanager
from urllib.parse import urlencode

from report.browser import DESKTOP

from dmoray.watch.page import serve
from dmoray.watch.server import Server


@contextmanager
def served(folder):
    with Server() as server:
        thread = threading.Thread(target=serve, args=(server, folder))
        thread.start()
        try:
            get(server.port, "/")  # It must be serving before it can be shut down.
            yield server
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def visited(browser, folder, width=DESKTOP):
    with served(folder) as server:
        try:
            browser.visit(server.address, width)
            yield server
        finally:
            browser.go_to("about:blank")  # Or the page would go on asking.


def get(port, target, host=None, method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=100)
    try:
        connection.request(method, target, headers={} if host is None else {"Host": host})
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers
    finally:
        connection.close()


def ask(port, token, question, **query):
    status, text, _ = get(port, f"/{question}?{urlencode(query | {'token': token})}")
    assert status == 200, text
    return json.loads(text)
