"""What a schedule costs under pytest, and what `mclab explore` adds to a run of a command."""

import json
import os
import re
import shutil
import tempfile
import time
from pathlib import Path

import mclab
from support import exploring

from bench.rig import heading, row, take_turns

NO_WAITING = "evict,restart,error,lose-reply,outage,crash,blackout"

TEST = """
import os, memcache
cache = memcache.Client(os.environ["MCLAB_SERVERS"].split(","))

def test_read_through():
    for number in range(int(os.environ["KEYS"])):
        for key in [f"price:{number}", f"name:{number}"] * 2:
            if cache.get(key) is None:
                cache.set(key, "value")
"""

COMMAND = [shutil.which("bash"), "-c", r"""
server=${MCLAB_SERVERS%%,*}
exec 3<>"/dev/tcp/${server%:*}/${server#*:}"
for key in price name cart stock; do printf 'get %s\r\n' $key >&3 && read -r <&3 || break; done
"""]


def explore_test(keys):
    """The number of runs, and the seconds that pytest's session took."""
    os.environ["KEYS"] = str(keys)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test_cache.py").write_text(TEST)
        done, report = exploring.explore_tests(folder, Path(folder, "report.json"),
                                               f"--mclab-faults={NO_WAITING}")
    assert report["complete"] and not report["findings"], done.stdout
    return report["runs"], float(re.search(r"passed in ([\d.]+)s", done.stdout)[1])


def explored_run_ms():
    started = time.perf_counter()
    done = exploring.explore("--json", "--faults", NO_WAITING, "--", *COMMAND)
    return (time.perf_counter() - started) * 1000 / json.loads(done.stdout)["runs"]


def plain_run_ms(runs=50):
    with mclab.Cluster() as cluster:
        environment = os.environ | {"MCLAB_SERVERS": ",".join(cluster.servers)}
        started = time.perf_counter()
        for _ in range(runs):
            os.waitpid(os.posix_spawn(COMMAND[0], COMMAND, environment), 0)
        return (time.perf_counter() - started) * 1000 / runs


def explore(settings):
    """Exploring: schedules a second under pytest, and the cost of a command's run."""
    rounds = max(2, settings.rounds // 4)
    long, short = take_turns(rounds, [30, 3], lambda keys, _: explore_test(keys))
    heading("A test explored under pytest", "180 commands", "18 commands")
    row("runs", *([runs for runs, _ in each] for each in (long, short)))
    row("runs a second", *([runs / seconds for runs, seconds in each] for each in (long, short)))
    heading("A run of a small command", "Under `mclab explore`", "By itself")
    row("milliseconds", *take_turns(rounds, [explored_run_ms, plain_run_ms], lambda run, _: run()),
        spec=".1f")
