"""The live page's web server. It is a process of its own that only reads the state folder.

So no client, however slow or greedy, can take time from the supervisor or give it an order.
"""

import contextlib
import ipaddress
import json
import logging
import os
import re
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import asdict
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from padhop.operations.sensor_news import sensor_news
from padhop.operations.status import read_live, status_of
from padhop.report.write import report_page
from padhop.state.journal import folder_cycle, recent_records
from padhop.state.progress import replayed
from padhop.state.publishing import PLAN_NAME
from planner.errors import InputError, PadhopError
from planner.files import PathLike
from planner.formats.cycle_json import read_stored_cycle

_log = logging.getLogger(__name__)

_MOST_CLIENTS = 128
_PATIENCE_S = 10.0


@contextlib.contextmanager
def serve(folder: PathLike, address: str = "0") -> Iterator[str]:
    """Serve a state folder's live page for as long as the `with` block lasts, and give its URL.

    Args:
        folder: The state folder.
        address: "PORT" on the loopback, or "HOST:PORT". Port 0 is any free one.
    """
    folder_cycle(folder)
    with _listening(address) as listener:
        host, port = listener.getsockname()[:2]
        if not _is_loopback(host):
            _log.warning("the live page shows where the vehicle is to anyone who can reach %s, with no password", host)
        words = [sys.executable, "-m", __name__, str(Path(folder).resolve()), str(listener.fileno())]
        child = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, pass_fds=[listener.fileno()])
    with child:
        try:
            yield f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        finally:
            child.kill()


def _listening(address: str) -> socket.socket:
    found = re.fullmatch(r"(?:\[?([^\[\]]*)\]?:)?(\d{1,5})", address)
    if found is None or int(found[2]) > 65_535:
        raise InputError(f"--serve is {address!r}, but must be PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080")
    host = found[1] or "127.0.0.1"
    try:
        return socket.create_server((host, int(found[2])), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot serve the page on {address}: {error.strerror}") from error


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class _Pages:
    """Builds one answer at a time, and the page only when the plan has changed."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._cycle = folder, folder_cycle(folder)
        self._page: tuple[str, bytes] | None = None
        self._lock = threading.Lock()

    def page(self) -> bytes:
        with self._lock:
            version, path = self._plan_version(), self._folder / PLAN_NAME
            if self._page is None or self._page[0] != version:
                plan = read_stored_cycle(path) if path.exists() else self._cycle
                autopilot = read_live(self._folder).autopilot or "ardupilot"
                self._page = version, report_page(plan, autopilot=autopilot, live_version=version).encode()
            return self._page[1]

    def status(self) -> bytes:
        with self._lock:
            status, live = status_of(self._folder, self._cycle), read_live(self._folder)
            flown = replayed(recent_records(self._folder), self._folder).itineraries[-1:] if status.destination else []
            way = [point[:2] for itinerary in flown for cruise in itinerary.waypoints for point in cruise]
            extra = {"position_m": live.position_m, "way_m": way, "plan_version": self._plan_version()}
            return json.dumps(asdict(status) | extra | {"sensor_news": sensor_news(status)}).encode()

    def _plan_version(self) -> str:
        try:
            return str((self._folder / PLAN_NAME).stat().st_mtime_ns)
        except OSError:
            return "first"


class _Handler(BaseHTTPRequestHandler):
    """Any method but GET and HEAD is refused by the base class."""

    server: "_Server"
    timeout = _PATIENCE_S

    def do_GET(self) -> None:
        self._answer(with_body=True)

    def do_HEAD(self) -> None:
        self._answer(with_body=False)

    def log_message(self, *_: Any) -> None:
        pass

    def _answer(self, with_body: bool) -> None:
        pages, path = self.server.pages, self.path.partition("?")[0]
        host = re.sub(r":\d+$", "", self.headers.get("Host", "localhost")).strip("[]")
        # A web site can point a name of its own at the loopback, and would then be allowed to read the page.
        if _is_loopback(self.server.socket.getsockname()[0]) and not _is_loopback(host):
            return self.send_error(HTTPStatus.FORBIDDEN)
        if path not in ("/", "/status.json"):
            return self.send_error(HTTPStatus.NOT_FOUND)
        try:
            body, kind = (pages.page(), "text/html") if path == "/" else (pages.status(), "application/json")
        except PadhopError:
            return self.send_error(HTTPStatus.SERVICE_UNAVAILABLE)
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body if with_body else b"")
        return None


class _Server(ThreadingHTTPServer):
    def __init__(self, listener: socket.socket, pages: _Pages) -> None:
        super().__init__(listener.getsockname()[:2], _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket, self.pages = listener, pages

    def verify_request(self, *_: Any) -> bool:
        return threading.active_count() < _MOST_CLIENTS

    def handle_error(self, *_: Any) -> None:
        """A client that has gone away is no news."""
        if not isinstance(sys.exception(), OSError):
            _log.exception("the live page failed")


def _main(folder: str, descriptor: str) -> None:
    os.nice(15)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.disable(logging.WARNING)
    server = _Server(socket.socket(fileno=int(descriptor)), _Pages(Path(folder)))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    # This ends when the supervisor does, even if that is killed.
    sys.stdin.read()


if __name__ == "__main__":
    _main(*sys.argv[1:])
