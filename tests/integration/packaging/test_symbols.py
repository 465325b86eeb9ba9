"""The public API cannot change by accident."""

import re

from support.programs import BUILD, PUBLIC_HEADERS, ROOT, run

LISTED = set((ROOT / "packaging" / "exported-symbols.txt").read_text().split())


def defined(library, *options):
    """Names that start with two underscores are the compiler's, such as a sanitizer's."""
    names = run("nm", "--defined-only", "--just-symbols", *options, BUILD / "lib" / library).split()
    return {name for name in names if not name.startswith("__")}


def test_the_exported_symbols_are_those_listed():
    exported = defined("libmclab.so", "--dynamic")
    assert not LISTED - exported, "programs that were built against a release need these"
    assert not exported - LISTED, "if these are meant to be public: ninja -C build list-symbols"


def test_the_headers_declare_exactly_those():
    text = "".join(header.read_text() for header in PUBLIC_HEADERS)
    assert set(re.findall(r"^MCL_API [^;(]*?(\w+)[;(]", text, re.MULTILINE)) == LISTED


def test_the_static_library_keeps_to_its_prefix():
    names = defined("libmclab.a", "--extern-only")
    assert names >= LISTED
    assert {name for name in names if not name.startswith("mcl_")} == set()
