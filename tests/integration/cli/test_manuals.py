"""The man page, the completion and docs/cli.md keep up with `mclab --help`."""

import functools
import re
import shlex
import subprocess

import pytest

from support.programs import DEADLINE_S, MCLAB, ROOT
from support.up import mclab


@functools.cache
def help_of(*words):
    return mclab(*words, "--help").stdout


def listed(*words):
    names = re.findall(r"^  ([a-z][a-z-]*) ", help_of(*words), re.MULTILINE)
    assert names
    return names


def options(*words):
    return set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", help_of(*words), re.MULTILINE))


def complete(line):
    """What Tab offers at the end of `mclab LINE`."""
    script = """
        source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _mclab "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"
    """
    result = subprocess.run(
        ["bash", "-c", script, ROOT / "packaging/completion/mclab.bash", MCLAB, *line.split(" ")],
        capture_output=True, text=True, timeout=DEADLINE_S)
    assert result.stderr == ""
    return set(result.stdout.split())


def test_the_man_page_has_every_command_verb_and_option():
    page = (ROOT / "packaging/man/mclab.1").read_text().replace(r"\-", "-")
    sections = dict(re.findall(r"^\.SS mclab (\S+)\n(.*?)(?=^\.S[SH])", page, re.M | re.S))
    assert sorted(sections) == sorted(listed())
    sections["run"] += sections["up"]
    sections["explore"] += sections["up"]
    for command, text in sections.items():
        expected = options(command)
        if command == "ctl":
            expected = expected.union(*(options("ctl", verb) for verb in listed("ctl")))
            tags = " ".join(re.findall(r"^\.TP\n(.*)", text, re.MULTILINE))
            assert set(listed("ctl")) <= set(tags.split())
        assert set(re.findall(r"--[a-z][a-z-]*", text)) - {"--help"} == expected, command


def test_completion_offers_every_command_verb_and_option():
    assert complete("") == set(listed())
    assert complete("ctl ") == complete("ctl --json ") == set(listed("ctl"))
    for words in [[name] for name in listed()] + [["ctl", verb] for verb in listed("ctl")]:
        assert complete(" ".join([*words, "--"])) == options(*words) | {"--help"}, words


@pytest.mark.parametrize("line, offered", [
    ("--v", {"--version"}),
    ("ctl fault l", {"latency", "lose-reply"}),
    ("ctl fault cut 0 --direction re", {"replies", "requests"}),
    ("where --placement modulo-", {"modulo-native", "modulo-old", "modulo-crc32"}),
    ("lab fail", {"failover", "failback"}),
    ("up --export ", set()),
    ("run -- compge", {"compgen"}),
    ("run -- ls --", set()),
])
def test_completion_knows_values(line, offered):
    assert complete(line) == offered


def test_the_manual_names_every_command_and_verb_and_the_options_of_up_and_run():
    manual = (ROOT / "docs/cli.md").read_text()
    assert {*listed(), *listed("ctl"), *options("run")} <= set(re.findall(r"`([a-z-]+)", manual))


def test_the_manuals_session_is_what_happens(up):
    session = re.search(r"```console\n(.*?)\.\.\.\n```", (ROOT / "docs/cli.md").read_text(), re.S)
    steps = re.findall(r"\$ mclab ctl (.*)\n([^$]*)", session[1])
    assert len(steps) > 3
    for words, shown in steps:
        assert up.ctl(*shlex.split(words), code=int(words == "check")).startswith(shown)


def test_help_as_a_first_word_describes_what_follows():
    for words in [], ["up"], ["ctl", "fault"]:
        assert mclab("help", *words).stdout == help_of(*words) != ""
