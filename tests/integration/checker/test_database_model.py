"""Random applications and faults on real sockets, beside a model that knows the database.

Every stale read must have an anomaly or a doubt about its key, and only a stale read may raise an
anomaly. The applications stay within what docs/checker.md says that the checker can see: their
workers share one list of dead nodes and notice that an idle connection was reset, a client that
fails over goes back only to a node that has returned, and only those that invalidate by delete are
slow to refill, which they do on the connection that missed."""

import collections
import os
import random
import select
import socket
import struct

import pytest

import mclab

SEEDS = range(int(os.environ.get("MCLAB_MODEL_SEEDS", 250)))
STEPS = 60
NODES = 3
KEYS = ["a", "b", "c", "d"]


class Text:
    def request(self, command, key, value, quiet):
        tail = " noreply" * quiet + "\r\n"
        if command == "set":
            return f"set {key} 0 0 {len(value)}{tail}{value}\r\n".encode()
        return f"{command} {key}{tail}".encode()

    def value(self, reply):
        return reply.split(b"\r\n")[1].decode() if reply.startswith(b"VA") else None


class Meta(Text):
    def request(self, command, key, value, quiet):
        return {"get": f"mg {key} v\r\n", "delete": f"md {key}\r\n",
                "set": f"ms {key} {len(value)}\r\n{value}\r\n"}[command].encode()


class Binary:
    def request(self, command, key, value, quiet):
        extras = bytes(8 if command == "set" else 0)
        body = extras + key.encode() + value.encode()
        opcode = {"get": 0, "set": 1, "delete": 4}[command]
        return struct.pack(">BBHBxxxI12x", 0x80, opcode, len(key), len(extras), len(body)) + body

    def value(self, reply):
        return reply[28:].decode() if reply[6:8] == b"\0\0" else None


def is_readable(connection):
    return bool(select.select([connection], [], [], 0)[0])


class Application:
    def __init__(self, cluster, choose):
        self.cluster, self.choose = cluster, choose
        self.addresses = cluster.addresses
        self.protocol = choose.choice([Text, Text, Meta, Binary])()
        self.noreply = type(self.protocol) is Text and choose.random() < 0.5
        self.invalidation = choose.choice(["delete", "set"])
        self.fails_over = choose.random() < 0.5
        self.retries = choose.random() < 0.5
        self.slow_refills = self.invalidation == "delete" and not self.fails_over
        self.says_changed = choose.random() < 0.2
        self.database = dict.fromkeys(KEYS, 0)
        self.connections = {}  # by worker and node
        self.dead = set()
        self.refills = {}  # by worker: the key, what was loaded, and the connection that missed

    def node_for(self, key):
        steps = range(NODES if self.fails_over else 1)
        order = [(KEYS.index(key) + step) % NODES for step in steps]
        return next((node for node in order if node not in self.dead), None)

    def exchange(self, worker, node, request, quiet):
        """A client with no patience: what has not come once the cluster is at rest, times out."""
        if (idle := self.connections.get((worker, node))) and is_readable(idle):
            self.hang_up(worker, node)
        if (worker, node) not in self.connections:
            if self.cluster.nodes[node].state == "blackholed":
                raise TimeoutError
            self.connections[worker, node] = socket.create_connection(self.addresses[node])
        connection = self.connections[worker, node]
        connection.sendall(request)
        self.cluster.position
        if quiet:
            return b""
        if not is_readable(connection) or not (reply := connection.recv(999)):
            raise TimeoutError
        return reply

    def send(self, worker, command, key, value=""):
        """The reply, or None if the request failed or was dropped."""
        quiet = self.noreply and command != "get"
        request = self.protocol.request(command, key, value, quiet)
        for _ in range(1 + self.retries):
            if (node := self.node_for(key)) is None:
                break
            try:
                return self.exchange(worker, node, request, quiet)
            except OSError:
                self.hang_up(worker, node)
                self.dead.add(node)
        return None

    def hang_up(self, worker, node):
        if connection := self.connections.pop((worker, node), None):
            connection.close()
            self.cluster.position

    def write(self, worker, key):
        self.database[key] += 1
        if self.says_changed:
            self.cluster.changed(key)
        value = f"v{self.database[key]}" if self.invalidation == "set" else ""
        self.send(worker, self.invalidation, key, value)

    def read(self, worker, key):
        """Whether it got a stale value."""
        current = f"v{self.database[key]}"
        reply = self.send(worker, "get", key)
        if reply and (value := self.protocol.value(reply)):
            return value != current
        if self.slow_refills and reply and self.choose.random() < 0.6:
            if self.cluster.events(after=self.cluster.position - 1)[0].kind == "miss":
                self.refills[worker] = key, current, self.connections[worker, self.node_for(key)]
        else:
            self.send(worker, "set", key, current)
        return False

    def refill(self, worker):
        key, value, connection = self.refills.pop(worker)
        still_in_use = self.connections.get((worker, self.node_for(key))) is connection
        if still_in_use and not is_readable(connection):
            self.send(worker, "set", key, value)

    def close(self):
        for connection in self.connections.values():
            connection.close()


FAULTS = [
    lambda node: node.partition(),
    lambda node: node.reject(),
    lambda node: node.blackhole(),
    lambda node: node.pause(),
    lambda node: node.kill(),
    lambda node: node.fault("error"),
    lambda node: node.fault("error", command="delete"),
    lambda node: node.fault("miss", command="set"),
    lambda node: node.fault("lose-reply"),
    lambda node: node.fault("timeout", direction="requests"),
    lambda node: node.fault("timeout", direction="replies"),
    lambda node: node.fault("reset", direction="requests"),
    lambda node: node.fault("cut", direction="requests", bytes=17),
]


def everything(cluster):
    return "\n".join(f"#{event.sequence} {event}" for event in cluster.events())


def disturb(cluster, application, faults, choose):
    node = choose.randrange(NODES)
    if node in faults:
        faults.pop(node).remove()
    elif node in application.dead:
        application.dead.remove(node)
    else:
        faults[node] = choose.choice(FAULTS)(cluster.nodes[node])


def play(cluster, application, choose):
    """Runs until the first stale read, and returns how it was caught."""
    faults = {}
    for key in KEYS:
        application.read(0, key)
        if application.refills:
            application.refill(0)
    for _ in range(STEPS):
        worker, key, action = choose.randrange(3), choose.choice(KEYS), choose.random()
        if action < 0.25:
            disturb(cluster, application, faults, choose)
        elif worker in application.refills:
            if action < 0.5:
                application.refill(worker)
        elif action < 0.5:
            application.write(worker, key)
        elif application.read(worker, key):
            caught = [*cluster.check(), *cluster.why(key).doubts]
            assert caught, f"a stale read of {key} went unnoticed\n{everything(cluster)}"
            return caught[0].kind
        for anomaly in cluster.check():  # such as an answer that a fault kept from its client
            current = f"v{application.database[anomaly.key]}".encode()
            assert anomaly.events[-1].value != current, f"a false alarm\n{everything(cluster)}"
            return anomaly.kind
    return "none"


def test_stale_reads_and_only_they_are_caught():
    caught = collections.Counter()
    with mclab.Cluster(nodes=NODES, frozen=True, seed=0) as cluster:
        for seed in SEEDS:
            cluster.reset()
            choose = random.Random(seed)
            application = Application(cluster, choose)
            try:
                caught[play(cluster, application, choose)] += 1
            except AssertionError as failure:
                pytest.fail(f"seed {seed}: {failure}")
            finally:
                application.close()
    assert caught.keys() >= {"none", "stale-read", "resurrected", "lost-invalidation",
                             "unseen-writes", "racy-fill"}, caught
