"""`mclab up` on free ports for the length of a test, with its control API and `mclab ctl`."""

import http.client
import json
import os
import subprocess
from urllib.parse import urlencode, urlsplit

from support.programs import DEADLINE_S, MCLAB, Wire


def mclab(*words, env=None, **options):
    """Run mclab to its end. Words may be bytes."""
    command = [MCLAB, *(word if isinstance(word, bytes) else str(word) for word in words)]
    return subprocess.run(command, env={**os.environ, **(env or {})}, capture_output=True,
                          text=True, timeout=DEADLINE_S, **options)


class Up:
    command = ["up", "--port", "0"]

    def __init__(self, *flags):
        self.process = subprocess.Popen([MCLAB, *self.command, "--json", *map(str, flags)],
                                        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
        self.announced = json.loads(self.process.stdout.readline())
        self.url = self.announced["control"]
        self.port = urlsplit(self.url).port
        self.names = [node["address"] for node in self.announced.get("nodes", [])]
        self.addresses = [(host, int(port))
                          for host, port in (name.rsplit(":", 1) for name in self.names)]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.process.terminate()
        try:
            assert self.process.wait(DEADLINE_S) == 0
        finally:
            self.process.kill()
            self.process.stdout.close()

    def connect(self, node):
        return Wire(self.addresses[node])

    def store(self, node, key, value, ttl=0):
        with self.connect(node) as wire:
            request = b"set %s 0 %d %d\r\n%s\r\n" % (key, ttl, len(value), value)
            assert wire.ask(request) == b"STORED\r\n"

    def fetch(self, node, key):
        """The value, or None."""
        with self.connect(node) as wire:
            reply = wire.ask(b"get %s\r\n" % key, b"END\r\n")
        return None if reply == b"END\r\n" else reply.split(b"\r\n", 1)[1][:-7]

    def make_stale_read(self, key=b"k"):
        """What a client that fails over and back does, step by step."""
        self.store(0, key, b"v1")
        self.post("/v1/nodes/0/partition")
        self.store(1, key, b"v2")
        self.post("/v1/nodes/0/heal")
        assert self.fetch(0, key) == b"v1"

    def open(self):
        return http.client.HTTPConnection(urlsplit(self.url).hostname, self.port, DEADLINE_S)

    def request(self, method, target, body=None, headers=None):
        """The response, with its body read into `data`."""
        connection = self.open()
        try:
            connection.request(method, target, body, headers or {})
            response = connection.getresponse()
            response.data = response.read()
            return response
        finally:
            connection.close()

    def call(self, method, target, body=None):
        response = self.request(method, target, body)
        assert response.status == 200, response.data
        return json.loads(response.data)

    def get(self, path, **fields):
        return self.call("GET", f"{path}?{urlencode(fields)}")

    def post(self, path, **fields):
        return self.call("POST", path, json.dumps(fields))

    def ctl(self, *words, code=0):
        """What `mclab ctl` prints: to stdout, or to stderr if it printed nothing else."""
        result = mclab("ctl", *words, env={"MCLAB_CONTROL": self.url})
        assert result.returncode == code, result.stderr
        return result.stdout or result.stderr


class View(Up):
    """`mclab view FILE`."""

    command = ["view"]
