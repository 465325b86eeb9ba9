"""`mclab run`: the environment, exit codes, signals and --check."""

import os
import pty
import signal
import subprocess
import sys

import pytest

from mclab import Cluster
from support.programs import DEADLINE_S, MCLAB
from support.up import mclab

STALE_READ = f"""
    '{MCLAB}' ctl send 0 'set k 0 0 2' v1 && '{MCLAB}' ctl send 1 'set k 0 0 2' v2 &&
    '{MCLAB}' ctl send 0 'get k'
"""


def test_the_command_reaches_its_cluster():
    script = """if True:
        import os, socket, sys
        for name in os.environ["MCLAB_SERVERS"].split(","):
            with socket.create_connection(tuple(name.split(":"))) as node:
                node.sendall(b"version\\r\\n")
                print(node.recv(7).decode())
        print(os.environ["MCLAB_CONTROL"][:17], sys.stdin.read(), sys.argv[1:])
    """
    result = mclab("run", "--nodes", 2, "--", sys.executable, "-c", script, "--nodes", "a b",
                   input="typed")
    assert result.stdout == "VERSION\nVERSION\nhttp://127.0.0.1: typed ['--nodes', 'a b']\n"
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("command, code", [
    (["true"], 0),
    (["sh", "-c", "exit 7"], 7),
    (["sh", "-c", "kill -TERM $$"], 128 + signal.SIGTERM),
    (["mclab-no-such-program"], 127),
    (["/"], 126),
    ([], 2),
])
def test_exit_codes(command, code):
    assert mclab("run", "--", *command).returncode == code


def test_the_exit_code_survives_an_ignored_sigchld():
    result = mclab("run", "sh", "-c", "exit 7",
                   preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))
    assert result.returncode == 7


@pytest.mark.parametrize("flags, ending, code, reported", [
    (["--check"], "", 1, True),
    (["--check"], "exit 7", 7, True),
    ([], "", 0, False),
])
def test_an_anomaly_fails_a_checked_run(flags, ending, code, reported):
    result = mclab("run", *flags, "--", "sh", "-c", STALE_READ + ending)
    assert (result.returncode, "stale-read" in result.stderr) == (code, reported)


def test_a_clean_checked_run_is_silent():
    result = mclab("run", "--check", "--", MCLAB, "ctl", "send", 0, "get k")
    assert (result.returncode, result.stdout, result.stderr) == (0, "END\n", "")


def test_a_check_that_could_not_fail_is_refused(memcached):
    result = mclab("run", "--check", "--upstream", memcached().name, "--", "true")
    assert result.returncode == 2 and "--upstream" in result.stderr


def test_a_bad_export_path_is_found_before_the_command_runs(tmp_path):
    result = mclab("run", "--export", tmp_path / "no" / "file", "--", "echo", "ran")
    assert (result.returncode, result.stdout) == (1, "") and "no/file" in result.stderr


def test_the_command_inherits_no_descriptor_and_no_blocked_signal():
    script = "ls /proc/$$/fd; exec grep SigBlk /proc/self/status"
    alone = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
    assert mclab("run", "--", "sh", "-c", script).stdout == alone.stdout


WAIT_FOR_SIGNAL = f"""if True:
    import signal, subprocess, sys
    watched = {{signal.SIGINT, signal.SIGTERM, signal.SIGHUP}}
    signal.pthread_sigmask(signal.SIG_BLOCK, watched)
    print("ready", flush=True)
    number = signal.sigwait(watched)
    subprocess.run([{MCLAB!r}, "ctl", "verify"], check=True)  # the cluster outlives the command
    sys.exit(99 if signal.sigpending() else number)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_signals_are_passed_on(number):
    with subprocess.Popen([MCLAB, "run", "--", sys.executable, "-c", WAIT_FOR_SIGNAL],
                          stdout=subprocess.PIPE) as run:
        assert run.stdout.readline() == b"ready\n"
        run.send_signal(number)
        assert run.wait(DEADLINE_S) == number


def test_ctrl_c_reaches_the_command_once():
    keyboard, terminal = pty.openpty()
    with subprocess.Popen(["setsid", "--ctty", "--wait", MCLAB, "run", "--", sys.executable, "-c",
                           WAIT_FOR_SIGNAL], stdin=terminal, stdout=subprocess.PIPE) as run:
        assert run.stdout.readline() == b"ready\n"
        os.write(keyboard, b"\x03")
        assert run.wait(DEADLINE_S) == signal.SIGINT
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.linux_calls
def test_the_commands_clock_moves_with_the_clusters():
    script = f"date +%s; '{MCLAB}' ctl advance 86400 >/dev/null; date +%s"
    for flags, moved in (["--client-clock"], 86400), ([], 0):
        result = mclab("run", *flags, "--", "sh", "-ec", script)
        before, after = map(int, result.stdout.split())
        assert moved <= after - before < moved + 100


def test_the_cluster_has_many_descriptors_and_the_command_its_own_limit():
    script = """if True:
        import os, resource, socket
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
        address = tuple(os.environ["MCLAB_SERVERS"].split(",")[0].split(":"))
        clients = [socket.create_connection(address, 30) for _ in range(200)]
        clients[-1].sendall(b"mn\\r\\n")
        print(soft, clients[-1].recv(2).decode())
    """
    result = subprocess.run(["sh", "-c", 'ulimit -Sn 64; exec "$@"', "sh", MCLAB, "run", "--",
                             sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "64 MN\n"


RESET = f"'{MCLAB}' ctl reset >/dev/null\n"
HEALTHY = f"'{MCLAB}' ctl send 0 'get k'\n"


@pytest.mark.parametrize("script, checked, strict, said", [
    ("true", 0, 1, "no-traffic"),
    (RESET * 2, 0, 1, "no-traffic"),
    (RESET + HEALTHY + RESET, 0, 0, ""),
    (STALE_READ + RESET, 0, 1, "Before reset 1:\nstale-read"),
    ((STALE_READ + RESET) * 12 + HEALTHY, 0, 1, "findings before 2 more resets"),
    (RESET + STALE_READ, 1, 1, "stale-read"),
], ids=["nothing", "only-resets", "healthy", "before-a-reset", "many", "after-a-reset"])
def test_doubts_and_findings_before_a_reset_fail_only_a_strict_run(script, checked, strict, said):
    for flags, code in (["--check"], checked), (["--check", "--strict"], strict):
        result = mclab("run", *flags, "--", "sh", "-ec", script)
        assert result.returncode == code
        assert said in result.stderr and bool(said) == bool(result.stderr)
        assert ("no-traffic" in result.stderr) == (said == "no-traffic")


def test_a_failure_shows_how_to_repeat_it():
    script = f"echo $MCLAB_SERVERS; '{MCLAB}' ctl kill 1; '{MCLAB}' ctl fault miss 2; exit 3"
    with Cluster() as rival:
        seed = rival.seed
        displaced = mclab("run", "--seed", seed, "--", "sh", "-c", script)
    assert "the seed's ports are in use" in displaced.stderr

    first, second = (mclab("run", "--seed", seed, "--", "sh", "-c", script) for _ in range(2))
    assert first.stdout == second.stdout != displaced.stdout
    for expected in (f"--seed {seed} ", f"{first.stdout.split(',')[1]}, killed", "node 1: kill",
                     "fault 1 on node 2: miss (strikes: 0)"):
        assert expected in first.stderr
