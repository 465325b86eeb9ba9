"""Every libFuzzer target builds, and survives a short run with a fixed seed."""

import os
import subprocess

import pytest

from support.programs import ROOT, require

FUZZ = ROOT / "tests" / "fuzz"
RUNS = 2000


@pytest.mark.extended
def test_a_short_run_finds_nothing(tmp_path):
    require("clang")
    # The targets carry clang's sanitizers, which do not mix with a preloaded runtime.
    environment = {name: value for name, value in os.environ.items()
                   if name not in ("LD_PRELOAD", "ASAN_OPTIONS")}
    result = subprocess.run([FUZZ / "run", "-seed=1", f"-runs={RUNS}"], text=True, errors="replace",
                            env={**environment, "MCLAB_CORPUS": str(tmp_path)}, timeout=3600,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert result.returncode == 0, result.stdout[-8000:]
    assert result.stdout.count(f"Done {RUNS} runs") == len(list(FUZZ.glob("fuzz_*.c")))
