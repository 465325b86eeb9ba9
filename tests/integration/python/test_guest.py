"""The library leaves the process that hosts it alone."""

import signal
import subprocess
import sys
import textwrap

import pytest

from support.programs import DEADLINE_S, MCLAB, fetch, python_environment

EITHER = pytest.mark.parametrize("start", ["mclab.Cluster()", "mclab.Server(threads=2)"])


def python(source, **environment):
    result = subprocess.run([sys.executable, "-c", "import mclab, os\n" + textwrap.dedent(source)],
                            env=python_environment() | environment, timeout=DEADLINE_S,
                            capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@EITHER
def test_closed_standard_streams_stay_closed_and_free(start):
    assert python(f"""
        import contextlib
        out = os.dup(1)
        os.closerange(0, 3)
        with {start}:
            for fd in range(3):
                with contextlib.suppress(OSError):
                    os.write(out, str(os.fstat(fd)).encode())
        os.write(out, b"done")
    """) == "done"


def test_run_without_standard_streams():
    script = '"$0" run -- sh -c \'"$0" ctl verify && ! test -e /proc/$$/fd/0\' "$0" <&- >&- 2>&-'
    assert subprocess.run(["sh", "-c", script, MCLAB], timeout=DEADLINE_S).returncode == 0


@EITHER
@pytest.mark.parametrize("free", range(5))
def test_too_few_descriptors_for_the_first_loop_are_an_error(start, free):
    assert "too many open files" in python(f"""
        import resource
        mclab.version()
        resource.setrlimit(resource.RLIMIT_NOFILE, (3 + {free}, 100))
        try:
            {start}
        except mclab.SystemCallError as error:
            print(error)
    """).lower()


@pytest.mark.extended
@EITHER
def test_a_current_libuv_interrupts_no_call_of_the_host(start):
    """Python would retry after EINTR, so this calls recv() itself."""
    libuv = fetch("conda", "libuv=1.52") / "lib" / "libuv.so.1"
    assert python(f"""
        import ctypes, errno, socket, struct
        libc = ctypes.CDLL(None, use_errno=True)
        assert libc.uv_version() >= 0x013400
        ours, theirs = socket.socketpair()
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 0, 100_000))
        endings = set()
        for _ in range(5):
            with {start} as started:
                started.clock.advance(1)
            libc.recv(ours.fileno(), ctypes.create_string_buffer(1), 1, 0)
            endings.add(errno.errorcode[ctypes.get_errno()])
        print(*endings)
    """, LD_PRELOAD=python_environment().get("LD_PRELOAD", "") + f" {libuv}") == "EAGAIN\n"


def test_what_a_signal_handler_raises_in_a_listing_is_raised(mclab_cluster):
    class Late(Exception):
        pass

    def handler(*_):
        raise Late

    node = mclab_cluster.nodes[0]
    node.command("".join(f"set k{n} 0 0 1\r\nv\r\n" for n in range(2000)) + "mn")
    before = signal.signal(signal.SIGVTALRM, handler)
    try:
        for _ in range(40):
            with pytest.raises(Late):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.001)
                for _ in range(100):
                    assert len(node.items()) == 2000
        assert signal.getsignal(signal.SIGVTALRM) is handler
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def test_a_child_that_is_forked_without_standard_input_ends_in_peace():
    """libuv opens a pipe in every forked child, and closes it at exit."""
    assert python("""
        cluster = mclab.Cluster()
        os.close(0)
        if child := os.fork():
            print(os.waitpid(child, 0)[1])
        else:
            assert os.open("/", os.O_RDONLY) == 0
    """) == "0\n"
