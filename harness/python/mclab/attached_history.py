"""The history of a cluster in another process. The methods are those of history.History."""

import json
import operator
import os
import warnings
from collections.abc import Iterable
from datetime import timedelta
from typing import IO, Any, SupportsIndex

from mclab._native.base import encode_key
from mclab._native.declare import milliseconds
from mclab.control_api import Json, bytes_in, fetch, from_json, key_in
from mclab.history import Anomaly, Doubt, Event, Fate, Report, Story, encode_word, one_or_many

RECORDS_AT_ONCE = 10_000


def read_events(source: Json) -> list[Event]:
    return [from_json(Event, record, key=key_in(record), value=bytes_in(record, "value"),
                      status=record.get("status", "ok")) for record in source["records"]]


def read_doubts(source: Json) -> list[Doubt]:
    return [from_json(Doubt, doubt, key=key_in(doubt), events=read_events(doubt))
            for doubt in source["doubts"]]


def query(kind: str | Iterable[str] | None, key: str | bytes | None, node: SupportsIndex | None,
          name: str | None) -> Json:
    return {"kind": kind if kind is None or isinstance(kind, str) else ",".join(kind) or None,
            "key": None if key is None else encode_key(key), "name": name,
            "node": None if node is None else operator.index(node)}


class AttachedHistory:
    url: str

    def request(self, method: str, path: str, **fields: Any) -> Json:
        """Call any route under /v1/: request("GET", "nodes/0/slabs")."""
        return dict(json.loads(fetch(self.url, method, path, fields)))

    @property
    def position(self) -> int:
        return int(self.request("GET", "cluster")["position"])

    def events(self, kind: str | Iterable[str] | None = None, *, key: str | bytes | None = None,
               node: SupportsIndex | None = None, name: str | None = None,
               after: int = 0) -> list[Event]:
        conditions, end = query(kind, key, node, name), self.position
        events: list[Event] = []
        while after < end:
            page = self.request("GET", "history", after=after, limit=RECORDS_AT_ONCE, **conditions)
            events += read_events(page)
            after = page["next"] if page["records"] else end
        return events

    def wait(self, kind: str | Iterable[str] | None = None, *, key: str | bytes | None = None,
             node: SupportsIndex | None = None, name: str | None = None, after: int = 0,
             timeout: float | timedelta = 5) -> Event:
        return read_events(self.request("GET", "wait", **query(kind, key, node, name), after=after,
                                        timeout=milliseconds("timeout", timeout) / 1000))[0]

    def check(self) -> Report:
        found = self.request("GET", "check")
        report = Report(from_json(Anomaly, each, key=key_in(each), events=read_events(each))
                        for each in found["anomalies"])
        report.doubts = read_doubts(found)
        report.requests = found["requests"]
        report.checked = found["checked"]
        report.dropped = found["dropped"]["text"]
        report.text = found["text"].rstrip()
        if found["dropped"]["keys"] or found["dropped"]["anomalies"]:
            warnings.warn(f"mclab: {report.dropped}", RuntimeWarning, stacklevel=2)
        return report

    def why(self, key: str | bytes) -> Story:
        story = self.request("GET", "why", key=encode_key(key))
        return from_json(Story, story, fates=[from_json(Fate, fate) for fate in story["fates"]],
                         events=read_events(story), text=story["text"].rstrip(),
                         doubts=read_doubts(story))

    def changed(self, pattern: str | bytes) -> None:
        self.request("POST", "changed", pattern=encode_word(pattern))

    def ignore(self, keys: str | bytes | Iterable[str | bytes] = (), *,
               kinds: str | Iterable[str] = ()) -> None:
        for pattern in one_or_many(keys):
            self.request("POST", "ignore", keys=pattern)
        for kind in one_or_many(kinds):
            self.request("POST", "ignore", kind=kind.decode())

    def separate(self, *nodes: SupportsIndex) -> None:
        self.request("POST", "separate", nodes=",".join(str(operator.index(n)) for n in nodes))

    def export(self, file: str | os.PathLike[str] | IO[str]) -> None:
        lines = fetch(self.url, "GET", "export", {}).decode()
        if isinstance(file, str | os.PathLike):
            with open(file, "w", encoding="utf-8") as stream:
                stream.write(lines)
        else:
            file.write(lines)
