import shutil

import pytest

from support.programs import ROOT, run


@pytest.fixture(scope="session")
def git_url(tmp_path_factory):
    """A repository of the working tree as it is now, so that uncommitted changes are tested."""
    repository = tmp_path_factory.mktemp("repository")
    listing = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listing.split("\0"):
        if (ROOT / name).is_file():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    for command in ["init", "--initial-branch=main"], ["add", "."], ["commit", "-m", "Snapshot"]:
        run("git", "-c", "user.name=test", "-c", "user.email=test@localhost",
            "-c", "commit.gpgsign=false", *command, cwd=repository)
    return repository.as_uri()
