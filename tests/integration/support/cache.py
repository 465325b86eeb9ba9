"""Small conversations with a server, over a Wire."""

import contextlib


def store(wire, key, value=b"x", exptime=0, command="set"):
    return wire.ask(b"%s %s 0 %d %d\r\n%s\r\n"
                    % (command.encode(), key.encode(), exptime, len(value), value))


def fill(wire, count, value=b"x", prefix="key", exptime=0):
    """Store prefix0, prefix1, ... and return the keys."""
    keys = [f"{prefix}{i}" for i in range(count)]
    wire.send(b"".join(b"set %s 0 %d %d noreply\r\n%s\r\n"
                       % (key.encode(), exptime, len(value), value) for key in keys))
    assert wire.ask("mn") == b"MN\r\n"
    return keys


def listing(wire, request, end=b"END\r\n"):
    """The lines of a reply, without its last."""
    return wire.ask(request, end).decode().splitlines()[:-1]


def fields(line):
    """A line of `watch` or metadump, as a dict."""
    return dict(field.split("=", 1) for field in line.split())


def figure(wire, name, group=""):
    return int(wire.stats(group).get(name, 0))


def read_to_end(wire):
    """All that comes before the server closes the connection."""
    received = bytearray()
    with contextlib.suppress(ConnectionResetError):
        while part := wire.reader.read1():
            received += part
    return received
