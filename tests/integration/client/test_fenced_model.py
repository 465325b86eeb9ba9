"""tests/models/fenced.pml: spin finds no stale read, and finds one when any rule is taken away."""

import re

import pytest

from support.programs import ROOT, require, run

pytestmark = pytest.mark.extended

# Everything at once has too many states for a test, so each run has one kind of trouble.
OUT_AND_BACK = ["LAST_STEP=5"]
A_COPY_IS_LOST = ["LAST_STEP=3", "LOSSES=1"]
A_MAJORITY_IS_LOST = ["LAST_STEP=1", "LOSSES=2", "LAST_ERA=2"]
A_WRITE_IS_LATE = ["LAST_STEP=3", "LATE_WRITES"]


def finds_stale_read(folder, settings):
    run(require("spin"), *(f"-D{each}" for each in settings), "-a",
        ROOT / "tests" / "models" / "fenced.pml", cwd=folder)
    run("cc", "-O1", "-w", "-DSAFETY", "-DNOREDUCE", "-o", "pan", "pan.c", cwd=folder, timeout=300)
    report = run("./pan", "-m1000000", "-w22", "-E", cwd=folder, timeout=900)
    if re.search(r"assertion violated.*stored", report):
        return True
    assert "errors: 0" in report and "too small" not in report and "not completed" not in report
    return False


@pytest.mark.parametrize("settings", [
    OUT_AND_BACK, A_COPY_IS_LOST, A_MAJORITY_IS_LOST, A_WRITE_IS_LATE], ids=" ".join)
def test_the_promise_holds(tmp_path, settings):
    assert not finds_stale_read(tmp_path, settings)


@pytest.mark.parametrize("rule, settings", [
    ("TAG", OUT_AND_BACK), ("WAIT", OUT_AND_BACK), ("MAJORITY", OUT_AND_BACK),
    ("LOSS_OF_VOTE", A_COPY_IS_LOST), ("BLANK_FIRST", A_COPY_IS_LOST),
    ("SECOND_READING", A_COPY_IS_LOST), ("NEW_TAG_AFTER_TIMEOUT", A_WRITE_IS_LATE)])
def test_each_rule_is_needed(tmp_path, rule, settings):
    assert finds_stale_read(tmp_path, [*settings, f"NO_{rule}"])
