"""Tests of what `./dev dist all` made. `.ci/run dist` runs both."""

import pytest

from support.programs import ROOT


@pytest.fixture(scope="session")
def dist():
    """dist(target) is that target's folder."""
    def folder(target):
        assert (ROOT / "dist" / target / "licences").is_dir(), f"run ./dev dist {target} first"
        return ROOT / "dist" / target
    return folder
