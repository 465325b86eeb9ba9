"""Between Python's (host, port) pairs and the server lists that the library reads."""

from collections.abc import Iterable

Address = tuple[str, int]

# "host:port,host:port:weight", or a list of such entries and of (host, port[, weight]) tuples.
Servers = str | Iterable[str | Address | tuple[str, int, int]]


def format_host(host: str) -> str:
    return f"[{host}]" if ":" in host and not host.startswith("[") else host


def format_entry(entry: str | Address | tuple[str, int, int]) -> str:
    if isinstance(entry, str):
        return entry
    if not isinstance(entry, tuple | list):
        raise TypeError(f'a server is "host:port" or (host, port), not {entry!r}')
    return ":".join([format_host(entry[0]), *map(str, entry[1:])])


def format_list(servers: Servers) -> str:
    if isinstance(servers, str):
        return servers
    entries = list(servers)
    if len(entries) > 1 and isinstance(entries[1], int):  # one (host, port), not in a list
        return format_entry(tuple(entries))
    return ",".join(map(format_entry, entries))
