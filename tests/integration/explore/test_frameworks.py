"""The example shop, its mended twin, and Flask-Caching."""

import re

import pytest

from support.exploring import explore_tests, kinds_by_test, replay
from support.programs import ROOT

pytestmark = pytest.mark.extended

SHOP = ROOT / "examples" / "django_shop"
DJANGO = ["-p", "pytest_django.plugin"]


def test_every_bug_of_the_shop_is_found_and_replays(tmp_path):
    done, report = explore_tests(SHOP, tmp_path / "report.json", *DJANGO, "--mclab-timeout=2")
    found = kinds_by_test(report)
    assert "hang" in found["test_front_page"]
    assert {test: [kind for kind in kinds if kind != "hang"] for test, kinds in found.items()} == {
        "test_front_page": ["no-fallback"],
        "test_price_change": ["stale"],
        "test_logout": ["stale"],
        "test_coupons_cannot_be_guessed": ["needs-cache"],
        "test_every_newsletter_is_sent": ["stale"],
    }
    assert done.returncode == 1 and "6 findings" in done.stdout and "5 passed" in done.stdout
    for finding in {each["kind"]: each for each in report["findings"]}.values():
        finding["replay"] += " " + " ".join(DJANGO)
        assert "1 failed" in replay(finding, SHOP).stdout

    printed = re.sub(r"node \d| --mclab-timeout=2", "", done.stdout).splitlines()
    for page in "README.md", "docs/explore.md":
        shown = re.search(r"```\n(stale: .*?)```", (ROOT / page).read_text(), re.S)[1]
        assert set(re.sub(r"node \d|  \.\.\.\n", "", shown).splitlines()) <= set(printed)


def test_nothing_is_found_in_the_mended_shop(tmp_path):
    done, report = explore_tests(SHOP, tmp_path / "report.json", *DJANGO, "--ds=mended.settings")
    assert (done.returncode, report["findings"], report["complete"]) == (0, [], True)
    assert report["runs"] > 50 and "5 passed" in done.stdout


def test_flask_caching_survives_all_but_a_failed_delete(tmp_path):
    (tmp_path / "test_app.py").write_text("""
import itertools, os, flask, flask_caching, pytest

@pytest.fixture
def cache():
    app = flask.Flask("app")
    servers = os.environ["MCLAB_SERVERS"].split(",")
    with app.app_context():
        yield flask_caching.Cache(app, config={"CACHE_TYPE": "MemcachedCache",
                                               "CACHE_MEMCACHED_SERVERS": servers})

def test_a_page_that_differs_each_time_it_is_made(cache):
    renderings = itertools.count()
    page = cache.memoize()(lambda: f"Welcome <!-- {next(renderings)} -->")
    assert all(page().startswith("Welcome") for _ in range(3))

def test_price(cache):
    prices = [10]
    price = cache.memoize()(lambda: prices[-1])
    assert price() == 10
    prices.append(12)
    cache.delete_memoized(price)
    assert price() == 12
""")
    _, report = explore_tests(tmp_path, tmp_path / "report.json",
                              "--mclab-faults=evict,restart,error,lose-reply,outage,blackout")
    assert kinds_by_test(report) == {"test_price": ["no-fallback"]}
    assert "flask_caching/__init__.py" in report["findings"][0]["sender"]
