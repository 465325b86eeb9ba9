"""The programs need nothing but their system. That for Windows is run by other tests."""

import json
import platform
import re
import shutil
import socket
import ssl
import subprocess
import zipfile

import pytest

from support.programs import DEADLINE_S, Daemon, Wire, require, run, wait_until

SERVER = {"mclab", "libuv1", "xxhash"}
COMMAND = SERVER | {"zlib", "libmd", "jansson", "libmicrohttpd", "curl"}
LICENCES = {"linux-x86_64": COMMAND | {"openssl", "musl", "libgcc"},
            "linux-aarch64": COMMAND | {"openssl", "musl", "libgcc"},
            "macos-aarch64": COMMAND, "macos-x86_64": COMMAND,
            "windows-x86_64": SERVER | {"openssl", "mingw-w64"}}
PROCESSORS = ["x86_64", "aarch64"]


def inspect(program):
    """The format of a program or library, and the libraries that it needs."""
    text = run(require("llvm-readobj-19"), "--needed-libs", program)
    needed = text.partition("NeededLibraries [")[2].partition("]")[0].split()
    return re.search("Format: (.*)", text)[1], {name.lower() for name in needed}


def emulator(processor):
    return [] if processor == platform.machine() else [require(f"qemu-{processor}")]


@pytest.mark.parametrize("target", LICENCES)
def test_each_library_has_its_licence(dist, target):
    found = {path.stem: path.read_text() for path in (dist(target) / "licences").iterdir()}
    assert found.keys() == LICENCES[target]
    assert all("copyright" in text.lower() for text in found.values())


@pytest.mark.parametrize("processor", PROCESSORS)
@pytest.mark.parametrize("name", ["mclab", "mclabd"])
def test_linux_programs_are_static(dist, processor, name):
    kind, needed = inspect(dist(f"linux-{processor}") / name)
    assert processor.replace("_", "-") in kind and needed == set()


@pytest.mark.parametrize("processor, kind", [("aarch64", "Mach-O arm64"),
                                             ("x86_64", "Mach-O 64-bit x86-64")])
def test_macos_needs_only_its_system_library(dist, tmp_path, processor, kind):
    wheel, = dist(f"macos-{processor}").glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path)
    for name in "bin/mclab", "bin/mclabd", "lib/libmclab.dylib", "lib/libmclab-control.so":
        found, needed = inspect(tmp_path / "mclab" / name)
        itself = {each for each in needed if "libmclab" in each}
        assert (found, needed - itself) == (kind, {"/usr/lib/libsystem.b.dylib"})


def test_windows_needs_only_its_system_libraries(dist):
    kind, needed = inspect(dist("windows-x86_64") / "mclabd.exe")
    assert kind == "COFF-x86-64" and "kernel32.dll" in needed
    assert needed <= {f"{name}.dll" for name in "advapi32 bcrypt crypt32 iphlpapi kernel32 msvcrt "
                                                "psapi shell32 user32 userenv ws2_32".split()}


@pytest.mark.parametrize("processor", PROCESSORS)
def test_linux_programs_keep_a_value_over_tls(dist, tmp_path, processor):
    run(require("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=cache",
        "-addext", "subjectAltName=DNS:cache", "-keyout", "key", "-out", "certificate",
        cwd=tmp_path)
    script = tmp_path / "mclabd"
    command = " ".join([*emulator(processor), str(dist(f"linux-{processor}") / "mclabd")])
    script.write_text(f'#!/bin/sh\ncd {tmp_path} && exec {command} "$@"\n')
    script.chmod(0o755)
    trusting = ssl.create_default_context(cafile=tmp_path / "certificate")
    with Daemon(str(script), "-Z", "-o", "ssl_chain_cert=certificate,ssl_key=key") as server:
        plain = socket.create_connection(server.address, DEADLINE_S)
        with trusting.wrap_socket(plain, server_hostname="cache") as wire:
            wire.sendall(b"set k 0 0 1 noreply\r\nv\r\nmg k v\r\n")
            assert wire.makefile("rb").read(9) == b"VA 1\r\nv\r\n"


@pytest.mark.parametrize("processor", PROCESSORS)
def test_a_cluster_is_broken_and_healed_with_ctl(dist, processor):
    mclab = [*emulator(processor), dist(f"linux-{processor}") / "mclab"]
    use_cluster(mclab)


def test_the_programs_run_in_an_empty_root(dist, tmp_path):
    """As in a container made from scratch: no libraries, /etc, /dev or /proc."""
    for name in "mclab", "mclabd":
        shutil.copy(dist(f"linux-{platform.machine()}") / name, tmp_path)
    inside = [require("unshare"), "--map-root-user", f"--root={tmp_path}"]
    use_cluster([*inside, "/mclab"])

    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    as_a_user = [require("unshare"), "--map-user=11211", f"--root={tmp_path}"]
    with subprocess.Popen([*as_a_user, "/mclabd", "-p", str(address[1])]) as server:
        try:
            wait_until(lambda: socket.socket().connect_ex(address) == 0, "mclabd")
            with Wire(address) as wire:
                assert wire.ask(b"set k 0 0 1\r\nv\r\n") == b"STORED\r\n"
        finally:
            server.terminate()
    assert server.returncode == 0


def use_cluster(mclab):
    with subprocess.Popen([*mclab, "up", "--port", "0", "--json"], stdout=subprocess.PIPE) as up:
        try:
            announced = json.loads(up.stdout.readline())
            environment = {"MCLAB_CONTROL": announced["control"],
                           "MCLAB_SERVERS": announced["nodes"][0]["address"]}

            def ask(line):
                return subprocess.run([*mclab, "shell"], input=line, env=environment, text=True,
                                      capture_output=True, timeout=DEADLINE_S).stdout

            ask("set price 10\n")
            run(*mclab, "ctl", "partition", "0", env=environment)
            assert ask("get price\n").startswith("error:")
            run(*mclab, "ctl", "heal", "0", env=environment)
            assert ask("get price\n") == "hit 10\n"
        finally:
            up.terminate()
    assert up.returncode == 0


def test_what_is_left_out_is_refused_with_the_reason(dist):
    result = subprocess.run([dist(f"linux-{platform.machine()}") / "mclab", "where", "--servers",
                             "a,b", "--transformer", "tiger", "k"], capture_output=True, text=True)
    assert result.returncode != 0 and "librhash" in result.stderr
