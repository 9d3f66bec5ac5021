"""Headless Chromium, driven through its DevTools pipe, so that it listens on no port."""

import json
import os
import re
import select
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # Only the live page can be reached.
    "--remote-debugging-pipe",
]
PATIENCE = 60
DESKTOP, PHONE = 1150, 390
WIDTHS = [PHONE, pytest.param(DESKTOP, marks=pytest.mark.slow)]
FLAWS = """{
  const all = (selector) => [...document.querySelectorAll(selector)];
  const isUnreadable = (text) => {
    const label = text.getBoundingClientRect(), chart = text.ownerSVGElement.getBoundingClientRect();
    const cut = Math.max(chart.left - label.left, label.right - chart.right, label.bottom - chart.bottom) > 2;
    const { a, b } = text.getScreenCTM();
    return chart.width && text.textContent && (cut || Math.hypot(a, b) < 0.95);
  };
  [
    ...all("svg, dd").flatMap((node) => node.outerHTML.match(/.{0,40}(NaN|Infinity|undefined)/) ?? []),
    ...all("svg text").filter(isUnreadable).map((text) => text.outerHTML),
    ...(document.documentElement.scrollWidth > document.documentElement.clientWidth ? ["too wide"] : []),
  ];
}"""

# Chromium reads commands from descriptor 3 and answers on 4.
LAUNCH = "import os, sys; os.dup2(0, 3); os.dup2(1, 4); os.dup2(2, 1); os.execv(sys.argv[1], sys.argv[1:])"


def find_browser():
    return next(filter(None, map(shutil.which, NAMES)), None) if os.name == "posix" else None


class Browser:
    def __init__(self, profile):
        flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        self.process = subprocess.Popen(
            [sys.executable, "-c", LAUNCH, find_browser(), *flags, "about:blank"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        self.unread, self.events, self.sent, self.session = b"", [], 0, {}

    def start(self):
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", flatten=True, **target)
        for domain in ("Network", "Runtime", "Log", "Page"):
            self.send(f"{domain}.enable")

    def close(self):
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()

    def send(self, method, **params):
        self.sent += 1
        command = {"id": self.sent, "method": method, "params": params} | self.session
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        deadline = time.monotonic() + PATIENCE
        while (message := self._receive(deadline)).get("id") != self.sent:
            self.events.append(message)
        assert "error" not in message, message
        return message["result"]

    def _receive(self, deadline):
        while b"\0" not in self.unread:
            ready = select.select([self.process.stdout], [], [], max(deadline - time.monotonic(), 0))[0]
            chunk = self.process.stdout.read(1 << 20) if ready else b""
            assert chunk, "The browser does not answer."
            self.unread += chunk
        message, _, self.unread = self.unread.partition(b"\0")
        return json.loads(message)

    def evaluate(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def wait_for(self, expression):
        self.wait_until(lambda: self.evaluate(f"Boolean({expression})"))

    def wait_until(self, holds):
        deadline = time.monotonic() + PATIENCE
        while not holds():
            assert not self.errors(), self.errors()
            assert time.monotonic() < deadline, "The page never got there."
            time.sleep(0.02)

    def resize(self, width):
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": width == PHONE}
        self.send("Emulation.setDeviceMetricsOverride", **screen)

    def visit(self, page, width=DESKTOP):
        """Open a report's file, or the address of a live page, and wait for its first drawing."""
        self.resize(width)
        self.go_to(page if isinstance(page, str) else page.as_uri())
        self.evaluate("ready.then(() => true)")

    def go_to(self, url):
        self.evaluate("window.left = true")
        self.events.clear()
        self.send("Page.navigate", url=url)
        self.wait_for("!window.left && document.readyState === 'complete'")

    def press(self, control, key):
        self.evaluate(f"document.querySelector('[name={control}]').focus()")
        code = {"ArrowRight": 39, "End": 35}[key]
        for kind in ("rawKeyDown", "keyUp"):
            self.send("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code)

    def enter(self, selector, value):
        """Type into a field, move a slider, or choose from a menu."""
        self.each(selector, f"(node.value = {json.dumps(value)}, node.dispatchEvent(new Event('input')))")

    def click(self, selector):
        self.evaluate(f"document.querySelector({selector!r}).click()")

    def corner(self, selector):
        """Bring an element into view, and return where it is."""
        return self.evaluate(
            f"{{ const node = document.querySelector({selector!r}); node.scrollIntoView({{block: 'center'}});"
            "const place = node.getBoundingClientRect(); [place.left, place.top] }"
        )

    def drag(self, selector, start, end=None):
        """Move the mouse between two points of an element with its button down, or click on one."""
        left, top = self.corner(selector)
        end = start if end is None else end
        for kind, (x, y) in [("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)]:
            place = {"x": left + x, "y": top + y}
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def download(self, selector, path):
        self.send("Page.setDownloadBehavior", behavior="allow", downloadPath=str(path.parent))
        self.click(selector)
        self.wait_until(lambda: path.exists() and path.stat().st_size)
        return path

    def choose_case(self, position):
        self.evaluate(f"charts.comparison.case.selectedIndex = {position}; charts.comparison.open()")

    def paths(self, selector):
        return self.each(selector, "node.getAttribute('d')")

    def pixels(self, selector):
        """Return the corners of the first such path, in pixels of its chart."""
        return np.array(re.findall(r"[ML](-?[\d.]+),(-?[\d.]+)", self.paths(selector)[0]), float)

    def picked(self):
        return dict(zip(self.each(".values dt"), self.each(".values dd"), strict=True))

    def flaws(self):
        """Return what spoils the page: a broken number, a tiny or cut label, or scrolling sideways."""
        return self.errors() + self.evaluate(FLAWS)

    def each(self, selector, expression="node.textContent"):
        return self.evaluate(f"[...document.querySelectorAll({selector!r})].map((node) => {expression})")

    def requests(self):
        urls = [one["params"]["request"]["url"] for one in self._heard("Network.requestWillBeSent")]
        return [url for url in urls if not url.startswith(("data:", "blob:"))]

    def errors(self):
        logged = [one for one in self._heard("Log.entryAdded") if one["params"]["entry"]["level"] == "error"]
        return logged + self._heard("Runtime.exceptionThrown")

    def _heard(self, method):
        return [event for event in self.events if event.get("method") == method]
