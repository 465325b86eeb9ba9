"""`mclab lab`: every lesson, and how it behaves on a terminal and with --step."""

import contextlib
import os
import pty
import re
import subprocess
import termios

import pytest

from support.programs import DEADLINE_S, MCLAB, ROOT

# Each lesson checks its own point. These are figures that it must also put before the reader.
SHOWS = {
    "protocol": r"73 65 74 20 +set .* 6d 73 20 +ms .* 80 +a request",
    "slabs": r"1 +96 +10,922 .* \[ant\] \[fox\] \[cow\]",
    "calcification": r"s L \.+ 0% .* L #+ 100%",
    "lru": r"set f f a e d c .* 0 of the popular .* 600 of the popular",
    "expiry": r"12 s left short \.+ expired, still in memory",
    "cas": r"made 11\. .* made 12, .* 50 became 11\. .* conflict",
    "balance": r"enyim 12\.\d #+ 15\.\d #+ 20\.\d #+ 51\.\d",
    "rehash": r"7\d% miss.* 2\d% miss",
    "failover": r"waits were 1, 2, 4, 8, 16, 30 seconds",
    "failback": r"get price v1 STALE .* get price v2 STALE .* replay #+ 300 kept, 0 stale",
    "split": r"A: get cart v1 STALE .* B: get cart v2 STALE",
    "compression": r"128 kept .* 300 kept",
    "stampede": r"database: 25 .* database: 1 ",
}
PLAIN = {**os.environ, "LC_ALL": "C", "TERM": "xterm", "NO_COLOR": ""}


def lab(*words, env=PLAIN):
    return subprocess.run([MCLAB, "lab", *words], capture_output=True, encoding="utf-8", env=env,
                          stdin=subprocess.DEVNULL, timeout=4 * DEADLINE_S)


def test_the_list_has_each_lesson_on_a_line():
    assert [line.split()[0] for line in lab("--list").stdout.splitlines()] == list(SHOWS)
    assert lab().stdout.startswith(lab("--list").stdout)


@pytest.mark.parametrize("name", SHOWS)
def test_lesson(name):
    done = lab(name)
    assert (done.returncode, done.stderr) == (0, "")
    for line in done.stdout.split("\n"):
        assert len(line) < 80 and line.isascii() and line.isprintable() and line == line.rstrip()
    text = " ".join(done.stdout.split())
    assert re.search(SHOWS[name], text)
    assert (ROOT / re.search(r"Read next: (\S+),", text)[1]).is_file()
    assert f"`{name}`" in (ROOT / "docs/lessons.md").read_text()


@pytest.mark.parametrize("words", [["nothing"], ["cas", "lru"], ["--list", "cas"]])
def test_wrong_usage(words):
    done = lab(*words)
    assert (done.returncode, done.stdout) == (2, "")


def test_a_run_repeats_and_draws_with_blocks_in_utf8():
    blocks = lab("failback", env={**PLAIN, "LC_ALL": "C.UTF-8"}).stdout
    assert "█" in blocks
    assert blocks.translate(str.maketrans("█░─", "#.-")) == lab("failback").stdout


@contextlib.contextmanager
def on_terminal(*words, env=PLAIN):
    ours, theirs = pty.openpty()
    with open(ours, "r+b", buffering=0) as terminal:
        process = subprocess.Popen([MCLAB, "lab", *words], stdin=theirs, stdout=theirs, env=env)
        os.close(theirs)
        try:
            yield process, terminal
        finally:
            process.kill()
            process.wait()


def read_until(stream, mark):
    seen = b""
    while mark not in seen:
        more = stream.read(1)
        assert more, seen
        seen += more
    return seen


@pytest.mark.parametrize("no_color", ["", "1"])
def test_colour_on_a_terminal_unless_refused(no_color):
    with on_terminal("split", env={**PLAIN, "NO_COLOR": no_color}) as (_, terminal):
        assert (b"\x1b[" in read_until(terminal, b"Read next")) == (not no_color)


@pytest.mark.parametrize("quit_key", [b"q", b"\x03"])
def test_step_takes_single_keys_and_restores_the_terminal(quit_key):
    def is_cooked():
        return termios.tcgetattr(terminal)[3] & termios.ICANON

    with on_terminal("--step", "cas") as (process, terminal):
        assert b"Ann" not in read_until(terminal, b"quit]")
        terminal.write(b" ")
        assert b"Ann and Bob" in read_until(terminal, b"quit]")
        assert not is_cooked()
        terminal.write(quit_key)
        assert process.wait(DEADLINE_S) == 0
        assert is_cooked()


@contextlib.contextmanager
def stepping(name):
    """Yields the process, and a function that waits for its next pause and gives the dashboard."""
    with subprocess.Popen([MCLAB, "lab", "--step", name], stdin=subprocess.PIPE, bufsize=0,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        def next_pause():
            for line in process.stdout:
                if found := re.search(rb"dashboard: (\S+)", line):
                    return found[1].decode()
            pytest.fail(f"the lesson ended: {process.stderr.read()}")

        yield process, next_pause


def ctl(url, *words):
    subprocess.run([MCLAB, "ctl", *words], env={**os.environ, "MCLAB_CONTROL": url}, check=True,
                   capture_output=True, timeout=DEADLINE_S)


def test_step_keeps_one_dashboard_across_a_lessons_clusters():
    with stepping("lru") as (process, next_pause):
        url = next_pause()
        for _ in range(3):
            process.stdin.write(b"\n")
            assert next_pause() == url
            ctl(url, "check")
        process.communicate(b"\n", DEADLINE_S)
    assert process.returncode == 0


def test_a_lesson_fails_if_what_it_teaches_does_not_happen():
    with stepping("expiry") as (process, next_pause):
        url = next_pause()
        process.stdin.write(b"\n")
        next_pause()
        ctl(url, "advance", "20")  # the key that should have 12 s left expires too
        output, errors = process.communicate(timeout=DEADLINE_S)
    assert process.returncode == 1 and b"Read next" not in output
    assert b"expiry: expected that the reply starts with 'NOT_STORED'" in errors
