"""Holds what mclab._native declares against the C headers, with the compiler as judge."""

import ctypes
import re

import pytest

from mclab._native import harness
from mclab._native.declare import ENUMS, FUNCTIONS, STRUCTS
from mclab._native.library import EXCEPTIONS, is_failure, lib
from support.programs import PUBLIC_HEADERS, require, run

PRELUDE = """
#include <cstddef>
#include <type_traits>

// The size of a type, and how it is passed, as one number.
template <class T> constexpr size_t shape() {
    if constexpr (std::is_void_v<T>) return 0;
    else return sizeof(T) * 8 + (std::is_pointer_v<T> ? 1 : std::is_floating_point_v<T> ? 2 :
                                 std::is_class_v<T> || std::is_array_v<T> ? 3 :
                                 std::is_same_v<T, char> ? 4 : std::is_signed_v<T> ? 5 : 6);
}
template <size_t...> struct Shapes;
template <class R, class... A> Shapes<shape<R>(), shape<A>()...> *signature(R (*)(A...));
"""


def shape(kind):
    if kind is None:
        return 0
    code = "" if issubclass(kind, (ctypes.Structure, ctypes.Array)) else kind._type_
    family = {"P": 1, "z": 1, "d": 2, "": 3, "c": 4}.get(code) or (5 if code in "bhilq" else 6)
    return ctypes.sizeof(kind) * 8 + family


def claims():
    for name, struct in STRUCTS.items():
        yield f"sizeof({name}) == {ctypes.sizeof(struct)}"
        for field, kind in struct._fields_:
            yield f"offsetof({name}, {field}) == {getattr(struct, field).offset}"
            yield f"shape<decltype({name}::{field})>() == {shape(kind)}"
    for prefix, members in ENUMS.items():
        yield from (f"{prefix}{member.name} == {member.value}" for member in members)
    for name, (result, parameters) in FUNCTIONS.items():
        shapes = ", ".join(str(shape(kind)) for kind in [result, *parameters])
        yield f"std::is_same_v<decltype(signature({name})), Shapes<{shapes}> *>"
    for name in "EVERY_NODE", "NODES_MAX", "FAULT_DESCRIPTION_MAX":
        yield f"MCL_{name} == {getattr(harness, name)}"


def compile_claims(claims):
    source = "".join(f'#include "{header}"\n' for header in PUBLIC_HEADERS) + PRELUDE
    source += "".join(f'static_assert({claim}, "{claim}");\n' for claim in claims)
    folders = {f"-I{header.parents[1]}" for header in PUBLIC_HEADERS}
    run(require("g++"), "-std=c++17", "-fsyntax-only", *folders, "-xc++", "-", input=source)


def test_layouts_numbers_and_signatures_match():
    compile_claims(claims())


def test_a_wrong_declaration_would_be_noticed():
    with pytest.raises(AssertionError, match="static assertion failed"):
        compile_claims([f"shape<decltype(mcl_record::node)>() == {shape(ctypes.c_uint32)}"])


def header_code():
    text = "".join(header.read_text() for header in PUBLIC_HEADERS)
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)


@pytest.mark.parametrize("prefix", ENUMS)
def test_no_member_of_an_enumeration_is_missing(prefix):
    ours = {prefix + member.name for member in ENUMS[prefix]}
    bodies = re.findall(r"enum[ \w]*{(.*?)}", header_code(), re.DOTALL)
    theirs = [set(re.findall(r"(MCL_\w+) =", body)) for body in bodies]
    assert [names for names in theirs if names & ours] == [ours]


@pytest.mark.parametrize("name", STRUCTS)
def test_no_field_hides_in_padding(name):
    body = re.search(r"typedef struct %s {(.*?)}" % name, header_code(), re.DOTALL)[1]
    body = re.sub(r"\([^()]*\)", "", body)
    assert body.count(";") + body.count(",") == len(STRUCTS[name]._fields_)


def test_every_declared_function_is_exported():
    assert all(callable(getattr(lib, name)) for name in FUNCTIONS)


def test_every_failure_has_its_own_exception():
    assert set(EXCEPTIONS) == set(filter(is_failure, ENUMS["MCL_"]))
    assert len(set(EXCEPTIONS.values())) == len(EXCEPTIONS)
