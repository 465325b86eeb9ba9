"""The scenarios. They know nothing of a client's placement or timers: a command is repeated
until the cluster's history shows that it reached the node that the scenario needs."""

import dataclasses
import itertools
import threading
import time
from collections.abc import Callable, Sequence

from mclab.client_clock import ClientClock
from mclab.cluster import Cluster
from mclab.history import Anomaly, Doubt
from mclab.node import Node
from mclab.report_card.driver import Driver, NoAnswerError

KEY = "k"
START_S = 120  # for a driver's first answer, while all the others start too
REPEAT_S = 0.1
SETTLE_S = 1  # memjs hangs if its old connection closes while it opens a new one

# With the client's clock in hand, each repeat moves it on by a step. So a few repeats outlast any
# retry timer, and a client that has not failed over by then never will.
STEP_S = 10
STEPS_TO_FAIL_OVER = 8
LONGEST_TIMEOUT_S = 8  # on default options. The kernel counts it, so it cannot be skipped.

SAFE = "safe"
WORDS = {"stale-read": "stale", "resurrected": "resurrected", "false-cas": "lost",
         "lost-update": "lost", "lost-invalidation": "stale"}


class NotApplicableError(Exception):
    """The client never did what the scenario needs, such as failing over."""


@dataclasses.dataclass(frozen=True)
class Result:
    verdict: str
    detail: str = ""


@dataclasses.dataclass(frozen=True)
class Pace:
    """How to wait for a client."""
    patience_s: float
    stopping: threading.Event
    clock: ClientClock | None = None
    may_never_fail_over: bool = False


def evidence(finding: Anomaly | Doubt) -> str:
    return finding.explanation + "".join(f"\n  #{each.sequence:<4} {each.text}"
                                         for each in finding.events)


class Trial:
    """One client on one fresh cluster, with `v1` stored under KEY on `owner`."""

    def __init__(self, cluster: Cluster, driver: Driver, pace: Pace):
        self.cluster = cluster
        self.driver = driver
        self.pace = pace
        self.answers: list[str] = []
        self.sent_key = KEY  # as a node last saw it: the fenced policy adds a tag
        driver.ask("get ready", START_S)
        self.owner = self.reach(f"set {KEY} v1", cluster.nodes, "store a key")
        self.others = [node for node in cluster.nodes if node is not self.owner]

    def ask(self, command: str, patience_s: float | None = None) -> str:
        self.answers.append(self.driver.ask(command, patience_s or self.pace.patience_s))
        if self.answers[-1] == "error: unsupported":
            raise NotApplicableError("it has no cas, or has it turned off")
        return self.answers[-1]

    def try_to_reach(self, command: str, nodes: Sequence[Node], goal: str,
                     tries: int | None) -> Node | None:
        """Repeat the command until one of the nodes has run it, and return that node."""
        verb, key = command.split()[:2]
        name = "get" if verb == "gets" else verb
        deadline = time.monotonic() + self.pace.patience_s
        for _ in itertools.islice(itertools.count(), tries):
            before = self.cluster.position
            answer = self.ask(command)
            sent = {event.node: event.key for event in self.cluster.events(name=name, after=before)
                    if event.kind != "lost" and event.key and event.key.split("~~")[0] == key}
            for node in nodes:
                if node.id in sent and not answer.startswith("error"):
                    self.sent_key = sent[node.id] if key == KEY else self.sent_key
                    return node
            if time.monotonic() > deadline or self.pace.stopping.wait(REPEAT_S):
                raise NotApplicableError(f"it did not {goal} in {self.pace.patience_s:g} s; "
                                         f"`{command}` last gave {answer!r}")
            if self.pace.clock:
                self.pace.clock.advance(STEP_S)
        return None

    def reach(self, command: str, nodes: Sequence[Node], goal: str) -> Node:
        node = self.try_to_reach(command, nodes, goal, None)
        assert node
        return node

    def send_in_outage(self, command: str) -> Node | None:
        """Cut the owner off, and return the stand-in that takes the command, if any does."""
        self.owner.partition()
        if self.sent_key != KEY and command.startswith("get"):
            for number in range(30):  # under fenced, only a write moves a node's keys
                self.ask(f"set {number}-other-{number} unrelated")
        tries = STEPS_TO_FAIL_OVER if self.pace.may_never_fail_over else None
        return self.try_to_reach(command, self.others, "fail over", tries)

    def fail_over(self, command: str) -> Node:
        if node := self.send_in_outage(command):
            return node
        raise NotApplicableError("it does not fail over")

    def fail_back(self) -> None:
        self.owner.heal()
        self.reach(f"get {KEY}", [self.owner], "fail back")

    def judge(self, after: int = 0) -> Result:
        """The checker's verdict on all that has happened since `after`."""
        for anomaly in self.cluster.check():
            if anomaly.sequence > after:
                return Result(WORDS.get(anomaly.kind, anomaly.kind), evidence(anomaly))
        return Result(SAFE)

    def judge_read(self, old: str, word: str, after: int = 0) -> Result:
        """The same, held against the client's last answer, which must not be the `old` value."""
        result = self.judge(after)
        if result.verdict != SAFE or self.answers[-1] != f"hit {old}":
            return result
        if doubts := self.cluster.why(KEY).doubts:
            return Result(f"{word} (doubt)", evidence(doubts[0]))
        return Result(f"{word} (missed)", f"The client read {old}, and the checker said nothing.")


def failback(trial: Trial) -> Result:
    trial.send_in_outage(f"set {KEY} v2")
    trial.fail_back()
    return trial.judge_read("v1", "stale")


def delete(trial: Trial) -> Result:
    trial.send_in_outage(f"delete {KEY}")
    trial.fail_back()
    return trial.judge_read("v1", "resurrected")


def stand_in(trial: Trial) -> Result:
    trial.fail_over(f"set {KEY} v2")
    trial.fail_back()
    trial.reach(f"set {KEY} v3", [trial.owner], "stay with the owner")
    second_outage = trial.cluster.position
    trial.fail_over(f"get {KEY}")
    return trial.judge_read("v2", "stale", after=second_outage)


def take_token(trial: Trial) -> int:
    trial.reach(f"gets {KEY}", [trial.owner], "read a token")
    item = trial.owner.peek(trial.sent_key)
    if item is None:
        raise NotApplicableError("it removed the key that it had just stored")
    return item.cas


def use_token(trial: Trial, node: Node, token: int) -> Result:
    """Someone else writes the key and happens to get the same number; then the client's cas."""
    node.set_next_cas(token)
    node.command(f"set {trial.sent_key} 0 0 6\r\ntheirs")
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
        trial.ask(f"get {KEY}", LONGEST_TIMEOUT_S if trial.pace.clock else None)
    except NoAnswerError as cause:
        if trial.pace.clock:
            return Result("hangs", f"It has no timeout: {cause}.")
        raise NotApplicableError(f"it has no timeout: {cause}") from None
    trial.owner.resume()
    trial.answers.clear()
    trial.pace.stopping.wait(SETTLE_S)
    trial.reach(f"get {other}", [trial.owner], "reconnect")
    if "hit v1" in trial.answers:
        return Result("mixed up", f"`get {other}` gave the value of {KEY}.")
    return Result(SAFE)


def short_outage(trial: Trial) -> Result:
    """The application sends its delete once, and the node is back before any timer runs out."""
    trial.owner.reject()
    trial.ask(f"delete {KEY}")
    trial.fail_back()
    result = trial.judge_read("v1", "stale")
    return dataclasses.replace(result, verdict=result.verdict.replace("resurrected", "stale"))


def two_processes(trial: Trial) -> Result:
    """What the writer knew of the outage dies with it."""
    trial.send_in_outage(f"set {KEY} v2")
    trial.driver.restart()
    trial.owner.heal()
    trial.ask("get ready", START_S)
    trial.fail_back()
    return trial.judge_read("v1", "stale")


SCENARIOS: dict[str, Callable[[Trial], Result]] = {
    "S1 failback": failback,
    "S2 delete": delete,
    "S3 stand-in": stand_in,
    "S4 cas, failover": cas_after_failover,
    "S5 cas, restart": cas_after_restart,
    "S6 late reply": late_reply,
    "S7 short outage": short_outage,
    "S8 two processes": two_processes,
}
