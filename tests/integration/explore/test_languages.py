"""mclab explore on programs in other languages, whose clients are on their default options."""

import json
import os
from pathlib import Path

import pytest

from support.exploring import causes, explore, replay
from support.programs import SLOW_S, node_environment, require, run

pytestmark = pytest.mark.extended

PROGRAMS = Path(__file__).with_name("programs")


@pytest.fixture(params=["node", "ruby", "go"])
def shop(request, tmp_path):
    """Its command, and its environment."""
    if request.param == "node":
        return [require("node"), PROGRAMS / "shop.js"], node_environment()
    if request.param == "ruby":
        return [require("ruby"), PROGRAMS / "shop.rb"], None
    run(require("go"), "build", "-o", tmp_path / "shop", PROGRAMS / "shop.go", timeout=SLOW_S,
        env=os.environ | {"GO111MODULE": "off", "GOPATH": "/usr/share/gocode"})
    return [tmp_path / "shop"], None


def test_a_lost_delete_is_found_and_nothing_once_it_is_mended(shop):
    command, environment = shop
    report = json.loads(explore("--json", "--jobs", 2, "--", *command, env=environment).stdout)
    assert causes(report) == [("stale", "delete", "price")] and report["complete"]
    assert replay(report["findings"][0], env=environment).returncode == 1

    done = explore("--json", "--jobs", 2, "--", *command, "mended", env=environment)
    report = json.loads(done.stdout)
    assert (done.returncode, causes(report), report["complete"]) == (0, [], True)
