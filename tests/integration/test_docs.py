"""The manual's links lead somewhere, and what it quotes from the source is there."""

import re

import pytest

from support.programs import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("tests/**/README.md")])
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


@each_page
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_functions_are_in_the_files_that_are_named():
    mentions = [(page.parent / path, name) for page in PAGES for name, path in
                re.findall(r"`(\w+)`\s+in\s+\[\w+\.[ch]\]\(([^)]+)\)", prose(page))]
    assert len(mentions) > 10
    for source, name in mentions:
        assert re.search(rf"^\w.*\b{name}\(", source.read_text(), re.M), f"{name} in {source}"


def test_the_readme_lists_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", prose(ROOT / "README.md")))
    assert linked == {page.name for page in ROOT.glob("docs/*.md")}


def test_the_readme_shows_the_example_that_the_tests_run():
    example = (ROOT / "examples" / "test_failover.py").read_text()
    assert f"```python\n{example}```" in (ROOT / "README.md").read_text()
