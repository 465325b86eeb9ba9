"""The pytest plugin, run as a user runs it: in a pytest of its own."""

import re
import subprocess
import sys

import pytest

from support.programs import python_environment

STALE_READ = """
import mclab, pytest

def read_stale(cluster):
    cluster.nodes[0].command("set k 0 0 2\\r\\nv1")
    cluster.nodes[1].command("set k 0 0 2\\r\\nv2")
    cluster.nodes[0].command("get k")
"""


@pytest.fixture
def run_pytest(tmp_path):
    def run(source, *options, **environment):
        (tmp_path / "test_user.py").write_text(source)
        environment |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        return subprocess.run(
            [sys.executable, "-m", "pytest", "-p", "mclab.pytest_plugin", "--strict-markers",
             *options], cwd=tmp_path, env=python_environment() | environment, timeout=120,
            capture_output=True, text=True).stdout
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
    assert False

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


@pytest.mark.mclab(nodes=2, memory_mb=8)
class TestMarkers:
    @pytest.mark.mclab(nodes=5, frozen=True)
    def test_the_closest_wins(self, mclab_cluster, mclab_server):
        assert [node.stats().memory_mb for node in mclab_cluster.nodes] == [8] * 5
        assert mclab_cluster.clock.frozen and mclab_server.clock.frozen
