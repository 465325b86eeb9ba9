"""Small applications on a client of a few lines, which starts quickly. argv names one of them."""

import os
import socket
import sys
import zlib

SERVERS = [each.split(":") for each in os.environ["MCLAB_SERVERS"].split(",")]
TIMEOUT_S = None if "no-timeout" in sys.argv else 2


def send(key, request):
    host, port = SERVERS[zlib.crc32(key.encode()) % len(SERVERS)]
    with socket.socket() as connection:
        connection.settimeout(TIMEOUT_S)
        connection.connect((host, int(port)))
        connection.sendall(request.encode() + b"\r\n")
        lines = connection.recv(1000).decode().split("\r\n")
    if not lines[0] or "ERROR" in lines[0]:
        raise ConnectionError(lines[0])
    return lines[1] if lines[0].startswith("VALUE") else None


def attempt(key, request, tries=1):
    for _ in range(tries):
        try:
            return send(key, request)
        except OSError:
            pass
    return None


def cached(key, value, send=attempt):
    found = send(key, f"get {key}")
    if found is None:
        send(key, f"set {key} 0 0 {len(value)}\r\n{value}")
    return found or value


def correct(keys="1"):
    for number in range(int(keys)):
        for key in f"item:{number}", f"session:{os.urandom(8).hex()}":
            assert cached(key, "10") == cached(key, "10") == "10"


def stale(tries="1"):
    cached("price", "10")
    attempt("price", "delete price", int(tries))
    assert cached("price", "12") == "12"


def stale_unnoticed():
    cached("price", "10")
    attempt("price", "delete price")
    cached("price", "12")


def unguarded(*keys):
    assert cached("logo", "x") == "x"
    for key in keys:
        assert cached(key, "10", send) == "10"


def waits_for_end():
    with socket.create_connection(SERVERS[0]) as connection:
        connection.sendall(b"get price\r\n")
        while connection.recv(1000) != b"END\r\n":
            pass
    attempt("price", "set price 0 0 2\r\n10")
    attempt("price", "delete price")
    assert attempt("price", "get price") is None


def counter():
    attempt("hits", "set hits 0 0 1\r\n0")
    attempt("hits", "incr hits 1")
    assert attempt("hits", "get hits") == "1"


def two_copies():
    for key in "first", "second":
        attempt(key, f"set {key} 0 0 1\r\nx")
    assert any([attempt(key, f"get {key}") for key in ("first", "second")])


globals()[sys.argv[1]](*(word for word in sys.argv[2:] if word != "no-timeout"))
