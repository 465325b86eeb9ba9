"""docker-compose.yml and the Dockerfile. support/containers.py says how they are run."""

import http.client

import pytest

from support.containers import Engine
from support.programs import DEADLINE_S, MCLAB, ROOT, Wire, require, run, wait_until

pytestmark = pytest.mark.extended

NODES = [("127.0.0.1", port) for port in (11211, 11212, 11213)]
PROXY = ("127.0.0.1", 22121)
HARNESS_NODE = ("127.0.0.1", 21211)
CONTROL = ("127.0.0.1", 11200)


def host_of(port):
    """Compose 1 prints a published port as it was typed, and later versions as a mapping."""
    return port.split(":")[0] if isinstance(port, str) else port.get("host_ip")


def test_the_file_is_valid_and_publishes_on_loopback_only():
    import yaml  # only `extended` runs have it

    text = run(require("docker-compose"), "--profile=proxy", "--profile=harness", "config",
               cwd=ROOT)
    services = yaml.safe_load(text)["services"]
    assert {name: service.get("profiles") for name, service in services.items()} == {
        "node0": None, "node1": None, "node2": None, "twemproxy": ["proxy"], "harness": ["harness"]}
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert {host_of(port) for port in service["ports"]} == {"127.0.0.1"}


@pytest.fixture
def engine(tmp_path_factory):
    with Engine(tmp_path_factory.mktemp("podman")) as engine:  # a short path, as it holds sockets
        engine.start()
        yield engine


def build_images(engine):
    """With vfs, each cached layer is a copy of the whole image, so this keeps none."""
    for target, image in ("mclab", "mclab"), ("twemproxy", "mclab-twemproxy"):
        engine.podman("build", "--layers=false", "--pull-never", "--network=none",
                      "--build-arg=BASE_IMAGE=debian-base", "--build-arg=BUILD_IMAGE=debian-build",
                      "--build-arg=BUILD_TYPE=None", f"--target={target}", f"--tag={image}", ".")


def start(engine, *services):
    """A container that was made anew would wait for health checks, which only this test runs."""
    engine.compose("up", "--detach", "--no-build", "--no-recreate", *services)
    for service in services:
        try:
            wait_until(lambda: engine.is_healthy(service), f"{service} to be healthy")
        except AssertionError:
            print(engine.compose("logs", service))
            raise
        assert engine.podman("top", engine.container(service), "huser").split()[1] != "root"


def check_the_proxy_spreads_keys():
    with Wire(PROXY) as proxy:
        for number in range(100):
            assert proxy.ask(f"set key{number * 7919} 0 0 1\r\nv") == b"STORED\r\n"
    counts = []
    for address in NODES:
        with Wire(address) as node:
            assert b"mclab" in node.ask("version")
            counts.append(int(node.stats()["curr_items"]))
    assert sum(counts) == 100 and min(counts) > 0


def check_the_harness():
    dashboard = http.client.HTTPConnection(*CONTROL, timeout=DEADLINE_S)
    dashboard.request("GET", "/")
    assert b"<title>" in dashboard.getresponse().read()
    dashboard.close()
    with Wire(HARNESS_NODE) as node:
        assert node.ask("set k 0 0 1\r\nv") == b"STORED\r\n"
    run(MCLAB, "ctl", "partition", 0, env={})
    with pytest.raises(ConnectionRefusedError):
        Wire(HARNESS_NODE)


def test_it_builds_and_runs(engine):
    """One test, because the images take minutes to make."""
    build_images(engine)
    start(engine, "node0", "node1", "node2")
    start(engine, "twemproxy", "harness")
    engine.inside(check_the_proxy_spreads_keys)
    engine.inside(check_the_harness)

    engine.podman("kill", "--signal=STOP", engine.container("node0"))
    assert not engine.is_healthy("node0")
    engine.podman("kill", "--signal=CONT", engine.container("node0"))

    engine.compose("stop", "--timeout=10")  # asked by a later Compose, podman would not wait
    for service in "node0", "harness":
        assert engine.inspect(service)["State"]["ExitCode"] == 0
    engine.compose("down")
