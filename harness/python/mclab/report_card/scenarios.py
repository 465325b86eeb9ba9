"""The six scenarios. They know nothing of a client's placement or timers: a command is repeated
until the cluster's history shows that it reached the node that the scenario needs."""

import dataclasses
import threading
import time
from collections.abc import Callable, Sequence

from mclab.cluster import Cluster
from mclab.node import Node
from mclab.report_card.driver import Driver, NoAnswerError

KEY = "k"
START_S = 120  # for a driver's first answer, while all the others start too
REPEAT_S = 0.1

SAFE = "safe"
WORDS = {"stale-read": "stale", "resurrected": "resurrected", "false-cas": "lost",
         "lost-update": "lost"}


class NotApplicableError(Exception):
    """The client never did what the scenario needs, such as failing over."""


@dataclasses.dataclass(frozen=True)
class Result:
    verdict: str
    detail: str = ""


class Trial:
    """One client on one fresh cluster, with `v1` stored under KEY on `owner`."""

    def __init__(self, cluster: Cluster, driver: Driver, patience_s: float,
                 stopping: threading.Event):
        self.cluster = cluster
        self.driver = driver
        self.patience_s = patience_s
        self.stopping = stopping
        self.answers: list[str] = []
        driver.ask("get ready", START_S)
        self.owner = self.reach(f"set {KEY} v1", cluster.nodes, "store a key")
        self.others = [node for node in cluster.nodes if node is not self.owner]

    def ask(self, command: str) -> str:
        self.answers.append(self.driver.ask(command, self.patience_s))
        return self.answers[-1]

    def reach(self, command: str, nodes: Sequence[Node], goal: str) -> Node:
        """Repeat the command until one of the nodes has run it, and return that node."""
        verb, key = command.split()[:2]
        name = "get" if verb == "gets" else verb
        deadline = time.monotonic() + self.patience_s
        while True:
            before = self.cluster.position
            answer = self.ask(command)
            ran_on = [event.node for event in self.cluster.events(key=key, name=name, after=before)]
            for node in nodes:
                if node.id in ran_on and not answer.startswith("error"):
                    return node
            if time.monotonic() > deadline or self.stopping.wait(REPEAT_S):
                raise NotApplicableError(f"it did not {goal} in {self.patience_s:g} s; "
                                         f"`{command}` last gave {answer!r}")

    def fail_over(self, command: str) -> Node:
        self.owner.partition()
        return self.reach(command, self.others, "fail over")

    def fail_back(self) -> None:
        self.owner.heal()
        self.reach(f"get {KEY}", [self.owner], "fail back")

    def judge(self, after: int = 0) -> Result:
        """The checker's verdict on all that has happened since `after`."""
        for anomaly in self.cluster.check():
            if anomaly.sequence > after:
                steps = "".join(f"\n  #{each.sequence:<4} {each.text}" for each in anomaly.events)
                return Result(WORDS.get(anomaly.kind, anomaly.kind), anomaly.explanation + steps)
        return Result(SAFE)


def failback(trial: Trial) -> Result:
    trial.fail_over(f"set {KEY} v2")
    trial.fail_back()
    return trial.judge()


def delete(trial: Trial) -> Result:
    trial.fail_over(f"delete {KEY}")
    trial.fail_back()
    return trial.judge()


def stand_in(trial: Trial) -> Result:
    trial.fail_over(f"set {KEY} v2")
    trial.fail_back()
    trial.reach(f"set {KEY} v3", [trial.owner], "stay with the owner")
    second_outage = trial.cluster.position
    trial.fail_over(f"get {KEY}")
    return trial.judge(after=second_outage)


def take_token(trial: Trial) -> int:
    trial.reach(f"gets {KEY}", [trial.owner], "read a token")
    item = trial.owner.peek(KEY)
    if item is None:
        raise NotApplicableError("it removed the key that it had just stored")
    return item.cas


def use_token(trial: Trial, node: Node, token: int) -> Result:
    """Someone else writes the key and happens to get the same number; then the client's cas."""
    node.set_next_cas(token)
    node.command(f"set {KEY} 0 0 6\r\ntheirs")
    answer = trial.ask(f"cas {KEY} mine")
    result = trial.judge()
    if result.verdict != SAFE:
        return result
    if answer != "conflict":
        raise NotApplicableError(f"its cas gave {answer!r}, and no node saw the old token")

    # A cas that never stores would also refuse.
    trial.ask(f"gets {KEY}")
    if (answer := trial.ask(f"cas {KEY} mine")) != "stored":
        raise NotApplicableError(f"its cas gives {answer!r} even with a fresh token")
    return trial.judge()


def cas_after_failover(trial: Trial) -> Result:
    token = take_token(trial)
    return use_token(trial, trial.fail_over(f"get {KEY}"), token)


def cas_after_restart(trial: Trial) -> Result:
    token = take_token(trial)
    trial.owner.restart()
    return use_token(trial, trial.reach(f"get {KEY}", [trial.owner], "reconnect"), token)


def late_reply(trial: Trial) -> Result:
    """Every node answers correctly here, so it is the client's own answers that are judged."""
    # Keys that differ only at the end all land on one node under some hashes.
    neighbours = (f"{number}-other-{number}" for number in range(100))
    other = next((key for key in neighbours if trial.reach(
        f"set {key} unrelated", trial.cluster.nodes, "store a key") is trial.owner), None)
    if other is None:
        raise NotApplicableError("it put no other key on the same node")

    trial.owner.pause()
    try:
        trial.ask(f"get {KEY}")
    except NoAnswerError as cause:
        raise NotApplicableError(f"it has no timeout: {cause}") from None
    trial.owner.resume()
    trial.answers.clear()
    trial.reach(f"get {other}", [trial.owner], "reconnect")
    if "hit v1" in trial.answers:
        return Result("mixed up", f"`get {other}` gave the value of {KEY}.")
    return Result(SAFE)


SCENARIOS: dict[str, Callable[[Trial], Result]] = {
    "S1 failback": failback,
    "S2 delete": delete,
    "S3 stand-in": stand_in,
    "S4 cas, failover": cas_after_failover,
    "S5 cas, restart": cas_after_restart,
    "S6 late reply": late_reply,
}
