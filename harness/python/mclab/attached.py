"""The cluster of `mclab run` or `mclab up`, with the methods of a Cluster in this process."""

import contextlib
import os
from datetime import timedelta
from typing import Any

from mclab._native import harness as c
from mclab._native.base import decode, encode_key, encode_request
from mclab._native.declare import milliseconds, word
from mclab.addresses import Address
from mclab.attached_history import AttachedHistory
from mclab.clock import Clock
from mclab.control_api import Json, NotFound, bytes_in, from_json, key_in
from mclab.errors import InvalidError, TooLargeError
from mclab.faults import FaultKeeper, FaultState, Parameter
from mclab.inspection import Item, NodeStats
from mclab.node import BaseNode
from mclab.schedule import Schedule, ScheduleState

VALUE_MAX = 1024 * 1024
ITEMS_AT_ONCE = 10_000


def attach(url: str | None = None) -> "AttachedCluster":
    """The cluster whose control API is at `url`, or else at $MCLAB_CONTROL."""
    if not (url := url or os.environ.get("MCLAB_CONTROL")):
        raise InvalidError("MCLAB_CONTROL is not set: start this program with `mclab run --`, or "
                           "give the address that `mclab up` printed")
    return AttachedCluster(url)


def node_word(node: int) -> int | str:
    return "all" if node == c.EVERY_NODE else node


class AttachedNode(BaseNode):
    """For its slabs, pages and LRU, use cluster.request()."""

    def __init__(self, cluster: "AttachedCluster", described: Json):
        super().__init__(described["id"], described["address"], described["upstream"])
        self._cluster = cluster

    def stats(self) -> NodeStats:
        listed = {node["id"]: node for node in self._cluster._status()["nodes"]}
        return from_json(NodeStats, listed.get(self.id, {"state": "removed"}))

    @property
    def now(self) -> float:
        status = self._cluster._status()
        skew_ms = sum(node["skew_ms"] for node in status["nodes"] if node["id"] == self.id)
        return float(status["clock"]["now_ms"] + skew_ms) / 1000

    def skew(self, seconds: float | timedelta) -> None:
        self._post("skew", seconds=milliseconds("seconds", seconds) / 1000)

    def set_next_cas(self, cas: int) -> None:
        self._post("next-cas", cas=str(cas))

    def evict(self, key: str | bytes) -> bool:
        return self._cluster._evict(key, self.id)

    def command(self, request: str | bytes) -> bytes:
        answer = self._post("send", request=encode_request(request))
        if answer["truncated"]:
            raise TooLargeError("the reply is longer than the control API carries")
        return bytes_in(answer, "reply")

    def peek(self, key: str | bytes) -> Item | None:
        """The item, with up to 1 MiB of its value."""
        found = self._cluster.request("GET", "peek", key=encode_key(key), value_max=VALUE_MAX)
        return next(iter(self._read_items(found)), None)

    def items(self) -> list[Item]:
        """Every item, with the first 64 bytes of its value."""
        items: list[Item] = []
        page: Json = {"cursor": None}
        while not items or page["cursor"]:
            page = self._cluster.request("GET", "keys", node=self.id, cursor=page["cursor"],
                                         limit=ITEMS_AT_ONCE)
            if not page["items"]:
                break
            items += self._read_items(page)
        return items

    def _read_items(self, listing: Json) -> list[Item]:
        now = int(self.now)
        return [from_json(Item, item, key=key_in(item), value=bytes_in(item, "value"),
                          expires_at=None if item["ttl_s"] is None else now + item["ttl_s"],
                          accessed_at=now - item["idle_s"], slab_class=item["class"],
                          dead=None if item["state"] == "live" else item["state"],
                          chunked=item.get("chunked", False))
                for item in listing["items"] if item["node"] == self.id]

    def _post(self, verb: str, **fields: Any) -> Json:
        return self._cluster.request("POST", f"nodes/{self.id}/{verb}", **fields)

    def _target(self) -> tuple[FaultKeeper, int]:
        return self._cluster, self.id


class AttachedCluster(FaultKeeper, AttachedHistory):
    """It holds no connection, so there is nothing to close, and a forked child can steer it."""

    def __init__(self, url: str):
        self.url = url
        self._nodes: dict[int, AttachedNode] = {}
        self.seed = int(self._status()["seed"])

    @property
    def nodes(self) -> list[AttachedNode]:
        """Every node by its number. One that was removed before this attached is missing."""
        self._status()
        return [self._nodes[number] for number in sorted(self._nodes)]

    @property
    def members(self) -> list[AttachedNode]:
        return [self._nodes[node["id"]] for node in self._status()["nodes"]]

    @property
    def addresses(self) -> list[Address]:
        return [node.address for node in self.members]

    @property
    def servers(self) -> list[str]:
        return [node.server for node in self.members]

    @property
    def addresses_repeat(self) -> bool:
        return bool(self._status().get("addresses_repeat"))

    def add_node(self) -> AttachedNode:
        number = self.request("POST", "nodes")["nodes"][0]["id"]
        self._status()
        return self._nodes[number]

    @property
    def clock(self) -> Clock:
        return AttachedClock(self)

    def holders(self, key: str | bytes) -> list[AttachedNode]:
        numbers = self.request("GET", "holders", key=encode_key(key))["holders"]
        return [node for node in self.members if node.id in numbers]

    def evict(self, key: str | bytes) -> bool:
        return self._evict(key, None)

    def schedule(self, text: str) -> Schedule:
        def read() -> ScheduleState:
            state = self.request("GET", "schedule")
            return ScheduleState(*(state[name] for name in ScheduleState._fields))
        self.request("POST", "schedule", text=text)
        return Schedule(read, lambda: self.request("DELETE", "schedule"))

    def verify(self) -> None:
        self.request("GET", "verify")

    def reset(self) -> None:
        self._resets += 1
        self.request("POST", "reset")
        self._nodes = {node.id: node for node in self.members}

    def __repr__(self) -> str:
        return f"<mclab.AttachedCluster at {self.url}>"

    def _status(self) -> Json:
        status = self.request("GET", "cluster")
        for node in status["nodes"]:
            known = self._nodes.get(node["id"])
            if known is None or known.server != node["address"]:
                self._nodes[node["id"]] = AttachedNode(self, node)
        return status

    def _evict(self, key: str | bytes, node: int | None) -> bool:
        with contextlib.suppress(NotFound):
            self.request("POST", "evict", key=encode_key(key), node=node)
            return True
        return False

    @property
    def _closed(self) -> bool:
        return False

    def _apply(self, node: int, action: c.Action) -> None:
        self.request("POST", f"nodes/{node_word(node)}/{word(action)}")

    def _add_fault(self, node: int, kind: str, parameters: dict[str, Parameter]) -> FaultState:
        texts = {name: decode(value) for name, value in parameters.items()
                 if isinstance(value, bytes)}
        added = self.request("POST", "faults", kind=kind, node=node_word(node),
                             **parameters | texts)
        return next(state for state in self._list_faults() if state.id == added["id"])

    def _list_faults(self) -> list[FaultState]:
        return [FaultState(fault["id"], None if fault["node"] == "all" else fault["node"],
                           fault["description"], fault["strikes"], fault["spent"])
                for fault in self.request("GET", "faults")["faults"]]

    def _remove_fault(self, number: int) -> None:
        with contextlib.suppress(NotFound):
            self.request("DELETE", f"faults/{number}")

    def _clear_faults(self, node: int) -> None:
        self.request("DELETE", "faults", node=None if node == c.EVERY_NODE else node)


class AttachedClock(Clock):
    def __init__(self, cluster: AttachedCluster):
        self._cluster = cluster

    def _read(self) -> tuple[int, bool]:
        clock = self._cluster._status()["clock"]
        return clock["now_ms"], clock["frozen"]

    def _set_frozen(self, frozen: bool) -> None:
        self._cluster.request("POST", "clock/freeze" if frozen else "clock/unfreeze")

    def _advance(self, delta_ms: int) -> None:
        self._cluster.request("POST", "clock/advance", seconds=delta_ms / 1000)
