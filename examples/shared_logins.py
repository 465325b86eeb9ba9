"""Three web processes that keep their logins in the cluster, so any of them knows every user.

    PYTHONPATH=harness/python ./dev run -- python3 examples/shared_logins.py

Log in at one of the addresses that it prints, and open the other two. There are no passwords:
this shows where sessions live, not how to authenticate.
"""

import html
import multiprocessing
import os
import re
import secrets
import signal
import sys
from datetime import timedelta
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import mclab

IDLE_LIMIT = timedelta(minutes=30)
FORM_MAX = 1024
LOG_IN = '<form method="post" action="/login"><input name="name"> <button>Log in</button></form>'
LOG_OUT = '<form method="post" action="/logout"><button>Log out</button></form>'


class Site(BaseHTTPRequestHandler):
    cache: mclab.Client

    def do_GET(self) -> None:
        session = self.session()
        name = self.cache.get_and_touch(session, IDLE_LIMIT) if session else None
        body = LOG_IN if name is None else f"<p>Hello, {html.escape(name)}.</p>{LOG_OUT}"
        self.reply(HTTPStatus.OK, f"{body}<p>Served by process {os.getpid()}.</p>")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal() or int(length) > FORM_MAX:
            return self.reply(HTTPStatus.BAD_REQUEST, "That form is too long.")
        form = parse_qs(self.rfile.read(int(length)).decode(errors="replace"))
        if self.path == "/login" and "name" in form:
            token = secrets.token_hex(16)
            self.cache.set(f"session:{token}", form["name"][0], IDLE_LIMIT)
            self.go_home(f"session={token}; HttpOnly; SameSite=Strict")
        elif self.path == "/logout" and (session := self.session()):
            self.cache.delete(session)
            self.go_home("session=; Max-Age=0")
        else:
            self.reply(HTTPStatus.BAD_REQUEST, LOG_IN)

    def handle_one_request(self) -> None:
        try:
            super().handle_one_request()
        except mclab.Error as failure:  # which is not a miss: nobody has been logged out
            self.reply(HTTPStatus.SERVICE_UNAVAILABLE, html.escape(str(failure)))

    def session(self) -> str | None:
        """The cache key of the visitor's session."""
        found = re.search(r"(?:^|; )session=([0-9a-f]{32})", self.headers.get("Cookie", ""))
        return f"session:{found[1]}" if found else None

    def go_home(self, cookie: str) -> None:
        self.reply(HTTPStatus.SEE_OTHER, "", {"Location": "/", "Set-Cookie": cookie})

    def reply(self, status: HTTPStatus, body: str, headers: dict[str, str] | None = None) -> None:
        self.send_response(status)
        for name, value in {"Content-Type": "text/html; charset=utf-8", **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(f"<!doctype html><title>Shared logins</title>{body}".encode())


def main() -> None:
    if "MCLAB_SERVERS" not in os.environ:
        sys.exit("MCLAB_SERVERS is not set; run this under `mclab run --`")
    stop = {signal.SIGINT, signal.SIGTERM}
    signal.pthread_sigmask(signal.SIG_BLOCK, stop)

    # With "fenced", a logout holds in every process, even if it came during an outage that only
    # one of them saw. Each forked process reconnects by itself.
    Site.cache = mclab.Client(os.environ["MCLAB_SERVERS"], failback="fenced")
    forking = multiprocessing.get_context("fork")
    processes = []
    for _ in range(3):
        with ThreadingHTTPServer(("127.0.0.1", 0), Site) as server:
            processes.append(forking.Process(target=server.serve_forever))
            processes[-1].start()
            print(f"http://127.0.0.1:{server.server_port}/", flush=True)
    signal.sigwait(stop)
    for process in processes:
        process.kill()


if __name__ == "__main__":
    main()
