"""All that differs between systems is in common/os. This finds a slip without a cross compiler."""

import re
import subprocess

import pytest

from support.portable import is_portable
from support.programs import DEADLINE_S, MCLAB, ROOT

ROOMS = ["common", "server", "client", "harness", "control", "cli"]
SOURCES = [path.relative_to(ROOT) for room in ROOMS
           for path in sorted(ROOT.glob(f"{room}/**/*.[ch]"))
           if not path.is_relative_to(ROOT / "common" / "os")]

# Include guards, the build's own options, and what is about the language or the processor.
FAIR_CONDITION = r"(MCL|MCLABD?|CLI|CONTROL)_\w+|__(cplusplus|SSE2__|clang_analyzer__)|defined"

NOT_ON_EVERY_UNIX = r"""
    <(linux/\w+|sys/(queue|epoll|eventfd|prctl|signalfd|timerfd)|endian|malloc)\.h> | "/proc/ | \b(
    accept4 | pipe2 | dup3 | ppoll | eventfd | prctl | execvpe | sigwaitinfo | sigtimedwait |
    clock_nanosleep | sem_init | pthread_barrier_\w+ | pthread_condattr_setclock | \w+_(np|NP) |
    memrchr | mempcpy | strchrnul | strerror_r | qsort_r | reallocarray | tdestroy | getrandom |
    SOCK_CLOEXEC | SOCK_NONBLOCK | POLLRDHUP | TCP_QUICKACK | MADV_\w+ | CLOCK_\w+_COARSE )\b"""

NOT_ON_WINDOWS = r"""
    <(sys/(socket|uio|un|mman|wait|resource)|net\w*(/\w+)?|arpa/inet|poll|sysexits)\.h> | \b(
    memmem | stpcpy | strndup | strsep | getline | aligned_alloc | getrusage | realpath )\("""


def code(path):
    return re.sub(r"/\*.*?\*/", "", (ROOT / path).read_text(), flags=re.S)


def platform_conditions(text):
    conditions = re.findall(r"^\s*#\s*(?:if|ifdef|ifndef|elif)\b(.*)", text, re.M)
    return [name for name in re.findall(r"\b[A-Za-z_]\w*", " ".join(conditions))
            if not re.fullmatch(FAIR_CONDITION, name)]


def found(pattern, text):
    return [match[0] for match in re.finditer(pattern, text, re.X)]


@pytest.mark.parametrize("text, names", [
    ("#ifdef _WIN32", ["_WIN32"]),
    ("#  elif defined(__APPLE__) || MCL_TLS > 0", ["__APPLE__"]),
    ("#ifndef SO_NOSIGPIPE", ["SO_NOSIGPIPE"]),
    ("#ifndef MCL_STORE_H", []),
])
def test_what_counts_as_a_platform_condition(text, names):
    assert platform_conditions(text) == names


def test_no_condition_names_a_platform():
    assert len(SOURCES) > 100
    assert [f"{path}: {name}" for path in SOURCES for name in platform_conditions(code(path))] == []


def test_nothing_needs_linux_or_glibc():
    assert "accept4" in found(NOT_ON_EVERY_UNIX, code("common/os/linux/socket.c"))
    assert [f"{path}: {name}" for path in SOURCES
            for name in found(NOT_ON_EVERY_UNIX, code(path))] == []


def test_the_server_needs_nothing_that_windows_lacks():
    assert "<sys/un.h>" in found(NOT_ON_WINDOWS, code("common/os/unix/socket.c"))
    assert [f"{path}: {name}" for path in SOURCES if path.parts[0] in ("common", "server")
            for name in found(NOT_ON_WINDOWS, code(path))] == []


@pytest.mark.parametrize("arguments, reason", [
    (["--client-clock", "--", "true"], "only Linux can move the clock"),
    (["--", "sh", "-c", f"'{MCLAB}' ctl fault partition 0 --pid $$"], "use source, not pid"),
], ids=["client-clock", "pid"])
def test_what_only_linux_can_do_is_refused_elsewhere(arguments, reason):
    done = subprocess.run([MCLAB, "run", *arguments], capture_output=True, text=True,
                          timeout=DEADLINE_S)
    assert (done.returncode != 0) == (reason in done.stderr) == is_portable(), done.stderr
