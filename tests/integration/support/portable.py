"""Whether the build under test uses the code for macOS in place of Linux's own calls."""

from support.programs import BUILD


def is_portable():
    return "MCLAB_PORTABLE:BOOL=ON" in (BUILD / "CMakeCache.txt").read_text()
