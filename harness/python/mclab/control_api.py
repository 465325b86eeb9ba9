"""Calls the control API of `mclab run` or `mclab up`, and reads its JSON."""

import json
import urllib.parse
from typing import Any, TypeVar

from mclab import errors
from mclab._native.base import decode

T = TypeVar("T")

Json = dict[str, Any]

ANSWER_TIMEOUT_S = 120  # beyond the time that a wait was given


class NotFound(errors.InvalidError):
    """There is no such node, fault or key."""


EXCEPTIONS = {400: errors.InvalidError, 404: NotFound, 409: errors.UnsupportedError,
              413: errors.TooLargeError, 503: errors.UnavailableError, 504: errors.TimedOutError}


def fetch(url: str, method: str, path: str, fields: Json) -> bytes:
    """The body of the answer. Fields that are None are left out."""
    import http.client  # here, because it would double the time to import the pytest plugin

    place = urllib.parse.urlsplit(url if "//" in url else f"http://{url}")
    given = {name: value for name, value in fields.items() if value is not None}
    target, body = f"/v1/{path}", None
    if method == "POST":
        body = json.dumps(dict((f"{name}_hex", value.hex()) if isinstance(value, bytes)
                               else (name, value) for name, value in given.items()))
    elif given:
        target += "?" + urllib.parse.urlencode(given, quote_via=urllib.parse.quote)
    try:
        connection = http.client.HTTPConnection(
            place.netloc, timeout=ANSWER_TIMEOUT_S + given.get("timeout", 0))
        try:
            connection.request(method, target, body)
            answer = connection.getresponse()
            content = answer.read()
        finally:
            connection.close()
    except (OSError, http.client.HTTPException) as cause:
        raise errors.UnavailableError(f"cannot reach a cluster at {url}: {cause}") from None
    if not answer.getheader("Mclab-Version"):
        raise errors.ProtocolError(f"{url} is not mclab's control API")
    if answer.status >= 400:
        raise EXCEPTIONS.get(answer.status, errors.Error)(json.loads(content)["error"])
    return content


def bytes_in(source: Json, name: str) -> bytes:
    if f"{name}_hex" in source:
        return bytes.fromhex(source[f"{name}_hex"])
    return str(source.get(name) or "").encode()


def key_in(source: Json) -> str | None:
    return decode(bytes_in(source, "key")) or None


def from_json(cls: type[T], source: Json, **converted: Any) -> T:
    """Copy an object into a dataclass, field by field unless a field is given in `converted`.
    The API leaves out a number that is 0, and writes a large one as a string."""
    fields = {name: int(source.get(name, 0)) if kind is int else source.get(name)
              for name, kind in cls.__annotations__.items() if name not in converted}
    return cls(**fields, **converted)
