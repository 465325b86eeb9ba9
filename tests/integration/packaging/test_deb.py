"""The Debian package, installed by dpkg into a folder. Nothing here starts systemd."""

import contextlib
import getpass
import re
import socket
import subprocess

import pytest

from support.programs import BUILD, SLOW_S, Wire, require, run, wait_until

pytestmark = pytest.mark.extended


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deb")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder, timeout=SLOW_S)
    package, = folder.glob("mclab_*.deb")
    return package


@pytest.fixture
def root(tmp_path, package):
    (tmp_path / "var" / "lib" / "dpkg").mkdir(parents=True)
    dpkg(tmp_path, "--install", package)
    return tmp_path


def dpkg(root, *arguments):
    run("dpkg", f"--root={root}", f"--log={root}/log", "--force-depends", "--force-not-root",
        "--force-script-chrootless", *arguments)


def test_it_names_the_libraries_that_it_needs(package):
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert {"libc6", "libuv1", "librhash0", "libmicrohttpd12"} <= set(depends.split())
    assert "-dev" not in depends


def test_the_service_runs_with_its_options(root):
    with socket.create_server(("127.0.0.2", 0)) as free:
        address = free.getsockname()
    options = root / "etc" / "default" / "mclabd"
    text = options.read_text()
    for name, value in {"LISTEN": address[0], "PORT": address[1], "MEMORY_MB": 8,
                        "OPTIONS": f'"-t 2 -M -u {getpass.getuser()}"'}.items():
        text = re.sub(f"(?m)^{name}=.*", f"{name}={value}", text)
    options.write_text(text)

    unit = (root / "lib" / "systemd" / "system" / "mclabd.service").read_text()
    unit = re.sub(r"(?m)^(EnvironmentFile|ExecStart)=", rf"\1={root}", unit)
    (root / "mclabd.service").write_text(unit)
    verdict = subprocess.run([require("systemd-analyze"), "verify", "--man=no",
                              root / "mclabd.service"], capture_output=True, text=True)
    assert verdict.returncode == 0 and "mclabd" not in verdict.stderr, verdict.stderr

    # A shell reads the file and expands the command as systemd does.
    settings = dict(re.findall(r"(?m)^(\w+)=(.*)", unit))
    script = f". {settings['EnvironmentFile']}; exec {settings['ExecStart']}"

    def connect():
        with contextlib.suppress(ConnectionRefusedError):
            return Wire(address)

    with subprocess.Popen(["sh", "-c", script]) as service, contextlib.ExitStack() as stack:
        stack.callback(service.terminate)
        stats = stack.enter_context(wait_until(connect, "the service")).stats("settings")
    assert (stats["maxbytes"], stats["num_threads"], stats["evictions"]) == \
        (str(8 << 20), "2", "off")
    assert service.returncode == 0


def test_edited_options_outlast_an_upgrade_and_a_removal(root, package):
    options = root / "etc" / "default" / "mclabd"
    options.write_text("PORT=11311\n")
    dpkg(root, "--install", package)
    dpkg(root, "--remove", "mclab")
    assert options.read_text() == "PORT=11311\n" and not (root / "usr" / "bin" / "mclabd").exists()
    dpkg(root, "--purge", "mclab")
    assert not options.exists()
