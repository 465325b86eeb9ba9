"""mclabd.exe in a console, and the server inside another Windows program."""

import contextlib
import re
import shutil
import signal
import socket
from pathlib import Path

import pytest

from support.programs import DEADLINE_S, ROOT, Wire, run, wait_until
from support.secure import PASSWORD, USER, SecureWire, make_certificate, text_login, trusting

pytestmark = pytest.mark.extended


def test_it_is_one_file(exe):
    needed = re.findall(r"DLL Name: (\w+)", run("x86_64-w64-mingw32-objdump", "-p", exe))
    assert "KERNEL32" in needed
    assert {name.lower() for name in needed} <= {
        "advapi32", "bcrypt", "crypt32", "iphlpapi", "kernel32", "msvcrt", "user32", "userenv",
        "ws2_32"}


def test_large_values_evictions_and_many_clients(mclabd):
    server = mclabd("-m", 8, "-t", 3, "-f", "1.5")
    value = bytes(range(256)) * 3500
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(server.connect()) for _ in range(100)]
        for number, wire in enumerate(wires):
            key = b"key%d" % number
            assert wire.ask(b"set %s 0 0 %d\r\n%s\r\n" % (key, len(value), value)) == b"STORED\r\n"
            assert wires[number // 2].ask(b"get %s\r\n" % key, b"END\r\n") == (
                b"VALUE %s 0 %d\r\n%s\r\nEND\r\n" % (key, len(value), value))
        assert int(wires[0].stats()["evictions"]) > 50
        assert wires[0].stats()["curr_connections"] == "100"
        assert wires[0].stats("settings")["growth_factor"] == "1.50"


def test_tls_and_a_login_from_a_file_that_notepad_saved(mclabd, tmp_path):
    make_certificate(tmp_path, "ca")
    make_certificate(tmp_path, "server", signed_by="ca")
    (tmp_path / "logins").write_text(f"{USER}:{PASSWORD}\r\n", encoding="utf-16")
    server = mclabd("-Y", tmp_path / "logins", "-Z",
                    "-o", f"ssl_chain_cert={tmp_path}/server.pem,ssl_key={tmp_path}/server.key")
    with SecureWire(server.address, trusting(tmp_path / "ca.pem")) as wire:
        assert wire.ask("mn").startswith(b"CLIENT_ERROR")
        assert wire.ask(text_login()) == b"STORED\r\n"
        assert wire.ask("mn") == b"MN\r\n"


def test_the_limit_on_connections(mclabd):
    server = mclabd("-c", 2)
    with server.connect() as first, server.connect() as second:
        assert first.ask("mn") == second.ask("mn") == b"MN\r\n"
        with server.connect() as third:
            assert third.reader.readline() == b"ERROR Too many open connections\r\n"


def test_ctrl_c_and_shutdown_end_it_cleanly(mclabd):
    interrupted, told = mclabd(), mclabd("-A")
    interrupted.process.send_signal(signal.SIGINT)
    with told.connect() as wire:
        wire.send("shutdown")
        assert told.process.wait(DEADLINE_S) == interrupted.process.wait(DEADLINE_S) == 0


def test_a_pid_file_replaces_an_old_one_under_any_name(mclabd, tmp_path):
    path = tmp_path / "缓存 ü.pid"
    path.write_text("old")
    with mclabd("-P", path).connect() as wire:
        assert path.read_bytes() == wire.stats()["pid"].encode() + b"\n"


@pytest.mark.parametrize("flags, code, words", [
    (["-s", "x.sock"], 64, "no unix sockets"),
    (["-d"], 64, "install, start, stop or uninstall"),
    (["-d", "restart"], 64, 'not "restart"'),
    (["-d", "runservice"], 64, "use -d start"),
    (["-m", "lots"], 64, '"lots"'),
    (["--help"], 0, "-d install"),
])
def test_what_it_says(wine, exe, flags, code, words):
    assert words in wine.run(exe, *flags, code=code)


def test_a_taken_port_and_flags_without_a_meaning_here(wine, exe):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        said = wine.run(exe, "-u", "nobody", "-r", "-k", "-p", taken.getsockname()[1], code=71)
    assert re.findall(r"(-.) is ignored", said) == ["-u", "-r", "-k"]
    assert "address already in use" in said


def test_the_embedded_server(wine, windows_build, tmp_path):
    shutil.copy(windows_build / "bin" / "libmclab.dll", tmp_path)
    run("x86_64-w64-mingw32-gcc", "-Wall", "-Werror", Path(__file__).with_name("embedded.c"),
        f"-I{ROOT}/common/include", f"-I{ROOT}/server/include", "libmclab.dll", cwd=tmp_path)
    with wine.start(tmp_path / "a.exe") as host:
        with Wire(("127.0.0.1", int(host.stdout.readline()))) as wire:
            assert wire.ask(b"set k 0 0 1\r\nv\r\n") == b"STORED\r\n"
            assert wire.ask("mg k v", b"v\r\n") == b"VA 1\r\nv\r\n"
        host.stdin.close()
        wait_until(lambda: host.poll() is not None, "the host to end")
    assert host.returncode == 0
