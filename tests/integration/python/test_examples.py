"""examples/shared_logins.py, and every snippet of docs/python.md."""

import contextlib
import http.cookiejar
import re
import subprocess
import sys
import urllib.error
import urllib.request

import pytest

from support.programs import DEADLINE_S, ROOT, python_environment, run


@pytest.fixture
def sites(mclab_cluster):
    environment = python_environment() | {"MCLAB_SERVERS": ",".join(mclab_cluster.servers)}
    with subprocess.Popen([sys.executable, ROOT / "examples" / "shared_logins.py"], text=True,
                          env=environment, stdout=subprocess.PIPE) as process:
        with contextlib.ExitStack() as stack:
            stack.callback(process.terminate)
            yield [process.stdout.readline().strip() for _ in range(3)]
    assert process.returncode == 0


class Visitor:
    def __init__(self):
        self.cookies = http.cookiejar.CookieJar()
        self.opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(self.cookies))

    def open(self, url, form=None):
        with self.opener.open(url, form, DEADLINE_S) as response:
            return response.read().decode()

    def names_at(self, sites):
        return [re.findall(r"Hello, (.*?)\.</p>", self.open(site)) for site in sites]


def test_three_processes_share_logins(sites, mclab_cluster):
    ada, stranger = Visitor(), Visitor()
    assert len({re.search(r"process (\d+)", ada.open(site))[1] for site in sites}) == 3
    ada.open(sites[0] + "login", b"name=%3CAda%3E")
    assert ada.names_at(sites) == [["&lt;Ada&gt;"]] * 3
    assert stranger.names_at(sites) == [[]] * 3

    cookie, = ada.cookies
    ada.open(sites[1] + "logout", b"")
    ada.cookies.set_cookie(cookie)
    assert ada.names_at(sites) == [[]] * 3
    assert mclab_cluster.check() == []


@pytest.mark.mclab(frozen=True)
def test_a_login_lasts_while_it_is_used(sites, mclab_cluster):
    ada = Visitor()
    ada.open(sites[0] + "login", b"name=Ada")
    for site in sites:
        mclab_cluster.clock.advance(29 * 60)
        assert ada.names_at([site]) == [["Ada"]]
    mclab_cluster.clock.advance(31 * 60)
    assert ada.names_at(sites) == [[]] * 3


def test_a_logout_during_an_outage_holds_at_every_site(sites, mclab_cluster):
    ada = Visitor()
    ada.open(sites[0] + "login", b"name=Ada")
    cookie, = ada.cookies
    owner, = [node for node in mclab_cluster.nodes
              if any(cookie.value in item.key for item in node.items())]
    with owner.partition():
        ada.open(sites[0] + "logout", b"")
    ada.cookies.set_cookie(cookie)
    assert ada.names_at(sites) == [[]] * 3


def test_logins_go_on_while_most_nodes_are_up(sites, mclab_cluster):
    ada = Visitor()
    mclab_cluster.nodes[0].kill()
    ada.open(sites[0] + "login", b"name=Ada")
    assert ada.names_at(sites) == [["Ada"]] * 3
    mclab_cluster.kill()
    with pytest.raises(urllib.error.HTTPError, match="503"):
        ada.open(sites[0] + "logout", b"")


def test_the_manual(tmp_path):
    """Each snippet is a module of its own: a script runs when imported, and tests are collected."""
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)
    for number, snippet in enumerate(snippets):
        (tmp_path / f"test_snippet_{number}.py").write_text(snippet)
    output = run(sys.executable, "-m", "pytest", "-p", "mclab.pytest_plugin", cwd=tmp_path,
                 env=python_environment() | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}, timeout=120)
    tests = sum(snippet.count("def test_") for snippet in snippets)
    assert tests and f" {tests} passed" in output
