"""Chromium and a local server, for the tests that need a browser and for screenshots."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import sync_playwright

WIDE, PHONE = {"width": 1400, "height": 900}, {"width": 375, "height": 740}
QUIET = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class NoBrowser(Exception):
    pass


@contextmanager
def chromium():
    """The Chromium named by CHROMIUM, or the one on the PATH, or Playwright's own."""
    with sync_playwright() as playwright:
        names = [os.environ.get("CHROMIUM", ""), "chromium", "google-chrome", "chromium-browser"]
        found = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
        if not Path(found).exists():
            raise NoBrowser("no Chromium was found: install it, or name it in CHROMIUM")
        browser = playwright.chromium.launch(executable_path=found, args=QUIET)
        yield browser
        browser.close()


class _Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 128

    def handle_error(self, *_):
        """A page that closes drops its connections, which is no error."""


@contextmanager
def serve(folder):
    """Serve a folder on the loopback interface, and yield its address."""
    with _Server(("127.0.0.1", 0), partial(_Handler, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@contextmanager
def visit(browser, base, path, viewport=WIDE, scheme="light"):
    """Open a page with every outside request blocked. Yields it and a list of what went wrong."""
    context = browser.new_context(viewport=viewport, color_scheme=scheme)
    page, faults = context.new_page(), []

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    context.route(lambda url: not url.startswith(base), block)
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("console", lambda m: m.type == "error" and faults.append(f"console: {m.text}"))
    page.on("response", lambda r: r.status >= 400 and faults.append(f"{r.status}: {r.url}"))
    page.goto(f"{base}/{path}", timeout=120_000)
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    yield page, faults
    context.close()
