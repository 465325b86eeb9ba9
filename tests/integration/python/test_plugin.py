"""The pytest plugin, run as a user runs it: in a pytest of its own."""

import re
import subprocess
import sys

import pytest

from support.programs import MCLAB, python_environment

STALE_READ = """
import mclab, pytest

def read_stale(cluster):
    cluster.nodes[0].command("set k 0 0 2\\r\\nv1")
    cluster.nodes[1].command("set k 0 0 2\\r\\nv2")
    cluster.nodes[0].command("get k")
"""


@pytest.fixture
def run_pytest(tmp_path, monkeypatch):
    def run(source, *options, under=(), **environment):
        (tmp_path / "test_user.py").write_text(source)
        monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)
        environment |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        return subprocess.run(
            [*under, sys.executable, "-m", "pytest", "-p", "mclab.pytest_plugin",
             "--strict-markers", *options], cwd=tmp_path, env=python_environment() | environment,
            timeout=120, capture_output=True, text=True).stdout
    return run


def test_a_failure_shows_the_anomalies_and_the_seed_under_xdist(run_pytest):
    output = run_pytest(STALE_READ + """
def test_fails(mclab_cluster):
    read_stale(mclab_cluster)
    assert False, f"ran with {mclab_cluster.seed}"

@pytest.mark.parametrize("n", range(8))
def test_is_alone(mclab_cluster, mclab_server, n):
    assert mclab_cluster.holders("k") == []
    read_stale(mclab_cluster)
""", "-p", "xdist.plugin", "-n2", "--show-capture=no", MCLAB_SEED="")
    seed = re.search(r"ran with (\d+)", output)[1]
    assert "1 failed, 8 passed" in output
    assert output.count(f"--mclab-seed={seed}") == 1 and "stale-read" in output


def test_upstream_servers_never_pass_a_check(run_pytest, memcached):
    output = run_pytest(f"""
import pytest

@pytest.mark.mclab(upstream="{memcached().name}", check=True)
def test_unseen(mclab_cluster):
    pass
""")
    assert "1 failed" in output and "Not checked: what happens to keys inside upstream" in output


def test_check_and_other_ways_to_fail(run_pytest):
    output = run_pytest(STALE_READ + """
pytestmark = pytest.mark.mclab(check=True)

def test_clean(mclab_cluster):
    pass

def test_stale(mclab_cluster):
    read_stale(mclab_cluster)

def test_closed(mclab_cluster):
    mclab_cluster.close()
    assert False

@pytest.fixture
def own():
    with mclab.Cluster(seed=99) as cluster:
        yield cluster

def test_own_fixture(own):
    read_stale(own)

@pytest.mark.mclab(node=5)
def test_typo(mclab_cluster):
    pass
""")
    assert "3 failed, 1 passed, 1 error" in output
    for expected in ("mclab found <stale-read of 'k' on node 0>", "The test closed the cluster",
                     "Cluster(seed=99)", "unknown option 'node'"):
        assert expected in output


@pytest.mark.parametrize("options, environment, seed", [
    ([], {"MCLAB_SEED": ""}, 5), (["--mclab-seed=0"], {"MCLAB_SEED": "7"}, 0),
    ([], {"MCLAB_SEED": "7"}, 7)])
def test_a_seed_can_be_repeated(run_pytest, options, environment, seed):
    assert "1 passed" in run_pytest(f"""
import pytest

@pytest.mark.mclab(seed=5)
def test_seed(mclab_cluster):
    assert mclab_cluster.seed == {seed}
""", *options, **environment)


def test_a_failure_shows_the_addresses_the_faults_and_where_its_history_is(run_pytest, tmp_path):
    output = run_pytest("""
import mclab, pytest
from pymemcache import Client

@pytest.fixture
def rival():
    with mclab.Cluster(seed=5):
        yield

def test_fails(rival, mclab_cluster):
    mclab_cluster.nodes[1].kill()
    mclab_cluster.error("set", count=30)
    cache = Client(mclab_cluster.addresses[0])
    for n in range(40):
        cache.set("k", n)
    assert False, mclab_cluster.servers[1]
""", "--mclab-seed=5", "--mclab-histories=kept here")
    address = re.search(r"AssertionError: (\S+)", output)[1]
    saved, = (tmp_path / "kept here").iterdir()
    for expected in (f"node 1: {address}, killed", "node 1: kill", "command=set count=30",
                     "Strikes: 30.",
                     "not the seed's own ports", f"mclab view 'kept here/{saved.name}'"):
        assert expected in output
    assert '"name":"kill"' in saved.read_text()


@pytest.mark.parametrize("options", [[], ["-p", "xdist.plugin", "-n2"]], ids=["alone", "xdist"])
def test_doubts_are_summed_up_and_fail_only_a_strict_check(run_pytest, options):
    output = run_pytest(STALE_READ + """
from pymemcache import Client

def test_needs_no_cache(mclab_cluster):
    pass

@pytest.mark.mclab(check=True)
@pytest.mark.parametrize("n", range(7))
def test_silent(mclab_cluster, n):
    pass

@pytest.mark.mclab(check="strict")
def test_strict(mclab_cluster):
    pass

@pytest.mark.mclab(check="stricct")
def test_typo(mclab_cluster):
    pass

def test_unchecked(mclab_cluster):
    node = mclab_cluster.nodes[0]
    Client(node.address).set("k", "v", noreply=False)
    with node.partition():
        Client(mclab_cluster.addresses[1]).get("k")
    Client(node.address).get("k")

@pytest.mark.parametrize("n", [
    pytest.param(n, marks=pytest.mark.mclab(check="strict", **hint)) for n, hint in enumerate([
        {"ignore_keys": "k*"}, {"ignore_kinds": ["stale-read"]}, {"separate": [[0], [1, 2]]}])])
def test_hinted(mclab_cluster, n):
    read_stale(mclab_cluster)
""", *options)
    assert "2 failed, 12 passed" in output
    assert "mclab found <doubt: no-traffic>" in output and 'give True or "strict"' in output
    summary = output.partition("doubts in tests that passed")[2]
    assert re.search(r"no-traffic: No request.*\n(  .*test_silent.*\n){5}  and 2 more\n", summary)
    assert re.search(r"unseen-writes: .*\n  test_user.py::test_unchecked\n", summary)


def test_a_lazy_fixture_fails_in_the_ordinary_way(run_pytest):
    output = run_pytest("""
import pytest

class Lazy:
    @property
    def __class__(self):
        raise RuntimeError("not configured")

@pytest.fixture
def settings():
    return Lazy()

def test_fails(settings):
    del settings
    assert False
""")
    assert "1 failed" in output and "INTERNALERROR" not in output


SHARED = STALE_READ + """
import memcache, os, time
cache = memcache.Client(os.environ["MCLAB_SERVERS"].split(","))

@pytest.mark.parametrize("n", range(4))
def test_starts_empty_with_no_fixture(n):
    assert cache.add("k", n)

@pytest.mark.mclab(frozen=True, client_clock=True)
def test_leaves_a_client_that_has_given_up(mclab_shared_cluster):
    assert mclab_shared_cluster.clock.frozen
    mclab_shared_cluster.kill()
    assert not any(cache.set(key, 1) for key in "abcdefgh")

def test_finds_it_back(mclab_shared_cluster):
    assert cache.set("k", 1) and not mclab_shared_cluster.clock.frozen

@pytest.mark.mclab(check=True)
def test_stale(mclab_shared_cluster):
    read_stale(mclab_shared_cluster)
"""


@pytest.mark.parametrize("options, under, repeat", [
    (["--mclab-seed=6"], [], "--mclab-seed=6"),
    (["-p", "xdist.plugin", "-n2", "--mclab-seed=6"], [], "--mclab-seed=6"),
    pytest.param([], [MCLAB, "run", "--client-clock", "--seed=6", "--"], "mclab run --seed 6",
                 marks=pytest.mark.linux_calls),
], ids=["alone", "xdist", "under-run"])
def test_a_cluster_for_the_whole_session(run_pytest, options, under, repeat):
    output = run_pytest(SHARED, "--mclab-shared", *options, under=under)
    assert "1 failed, 6 passed" in output
    assert "mclab found <stale-read" in output and f"(repeat with {repeat})" in output


def test_the_shared_cluster_follows_each_tests_marker(run_pytest):
    source = """
import os, pytest

@pytest.mark.mclab(nodes=5, memory_mb=8, seed=9)
def test_marked(mclab_shared_cluster):
    assert mclab_shared_cluster.nodes[4].stats().memory_mb == 8 and mclab_shared_cluster.seed == 9
    assert os.environ["MCLAB_SERVERS"].split(",") == mclab_shared_cluster.servers

def test_plain(mclab_shared_cluster):
    assert [node.stats().memory_mb for node in mclab_shared_cluster.nodes] == [64] * 3
    assert os.environ["MCLAB_SERVERS"].split(",") == mclab_shared_cluster.servers
"""
    assert "2 passed" in run_pytest(source)
    output = run_pytest(source, under=[MCLAB, "run", "--"])
    assert "1 passed, 1 error" in output and "asks for nodes=5" in output


def test_the_shared_cluster_outlives_a_test_that_closes_it(run_pytest):
    assert "2 passed" in run_pytest("""
import socket, pytest

@pytest.mark.parametrize("turn", [1, 2])
def test_closes(mclab_shared_cluster, turn):
    with mclab_shared_cluster as cluster:
        socket.create_connection(cluster.addresses[0]).close()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(cluster.addresses[0])
""")


@pytest.mark.mclab(nodes=2, memory_mb=8)
class TestMarkers:
    @pytest.mark.mclab(nodes=5, frozen=True)
    def test_the_closest_wins(self, mclab_cluster, mclab_server):
        assert [node.stats().memory_mb for node in mclab_cluster.nodes] == [8] * 5
        assert mclab_cluster.clock.frozen and mclab_server.clock.frozen
