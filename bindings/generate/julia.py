"""The Julia module `Chebdeg.C`."""

import textwrap

from header import Function, Header, Type

TYPES = {
    "void": "Cvoid",
    "double": "Cdouble",
    "int32_t": "Int32",
    "size_t": "Csize_t",
    "handle": "Ptr{Cvoid}",
    "callback": "Ptr{Cvoid}",
}
# Julia's keywords that C allows as names.
KEYWORDS = {"begin", "catch", "end", "export", "function", "global", "import", "let", "local", "macro", "module", "try"}
WIDTH = 120


def module(header: Header) -> list[str]:
    return [
        "# Generated from chebdeg.h by `python3 bindings/generate`; do not edit.",
        "# Every constant and function of that header, which documents them, under the same names.",
        "module C",
        "",
        'include("library.jl")',
        "",
        *(f"const {name} = Int32({value})" for name, value in header.constants.items()),
        "",
        *(line for function in header.functions for line in _binding(function)),
        "",
        "end",
    ]


def _binding(function: Function) -> list[str]:
    arguments = ", ".join(f"{name}{'_' * (name in KEYWORDS)}::{_type(of)}" for name, of in function.arguments.items())
    head, tail = f"@bind {function.name}(", f")::{_type(function.result)}"
    if len(head + arguments + tail) <= WIDTH:
        return [head + arguments + tail]
    return [head, *textwrap.wrap(arguments + ",", WIDTH, initial_indent="    ", subsequent_indent="    "), tail]


def _type(of: Type) -> str:
    return "Cstring" if of.kind == "char" else "Ptr{" * of.pointers + TYPES[of.kind] + "}" * of.pointers
