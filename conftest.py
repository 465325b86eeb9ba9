"""Gives the tests and the examples mclab's own fixtures, as an installed wheel would."""

import os

import pytest

pytest_plugins = ["mclab.pytest_plugin"]


def pytest_configure(config: pytest.Config) -> None:
    """`./dev test --sanitize address` preloads the sanitizer into Python, with leak checks off.
    xdist's workers must inherit that. The programs that tests start must not."""
    starts_workers = config.getoption("numprocesses", 0) and not hasattr(config, "workerinput")
    if "libasan" in os.environ.get("LD_PRELOAD", "") and not starts_workers:
        os.environ["MCLAB_ASAN_RUNTIME"] = os.environ.pop("LD_PRELOAD")
        os.environ.pop("ASAN_OPTIONS", None)
