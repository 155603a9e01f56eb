"""The constants, callbacks and functions of chebdeg.h, as the C preprocessor and pycparser read them."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pycparser import CParser, c_ast

Kind = Literal["void", "char", "double", "int32_t", "size_t", "handle", "callback"]

# They stand in for the system's headers, which pycparser cannot read.
STANDARD_TYPES = "typedef int int32_t; typedef unsigned size_t;"


@dataclass(frozen=True)
class Type:
    """The pointer that is a handle or a callback does not count in `pointers`. `const` is of what is pointed to."""

    kind: Kind
    name: str
    pointers: int = 0
    const: bool = False


@dataclass(frozen=True)
class Function:
    name: str
    result: Type
    arguments: dict[str, Type]


@dataclass(frozen=True)
class Header:
    constants: dict[str, int]
    callbacks: list[Function]
    functions: list[Function]


def read_header(path: Path) -> Header:
    source = "\n".join(line for line in path.read_text().splitlines() if not line.startswith("#include"))
    preprocessor = [os.environ.get("CC", "cc"), "-E", "-P", "-dD", "-x", "c", "-"]
    lines = subprocess.check_output(preprocessor, input=source, text=True).splitlines()
    macros = [line.split()[1:] for line in lines if line.startswith("#define CHEBDEG_")]
    header = Header({name: int(value[0]) for name, *value in macros if value}, [], [])

    kinds: dict[str, Kind] = {kind: kind for kind in ("void", "char", "double", "int32_t", "size_t")}
    code = "\n".join(line for line in lines if not line.startswith("#"))
    for node in CParser().parse(STANDARD_TYPES + code).ext:
        if node.name in kinds:
            continue
        if isinstance(node.type, c_ast.FuncDecl):
            header.functions.append(_function(node.name, node.type, kinds))
        elif isinstance(node.type.type, c_ast.FuncDecl):
            header.callbacks.append(_function(node.name, node.type.type, kinds))
            kinds[node.name] = "callback"
        elif isinstance(node.type.type, c_ast.Struct):
            kinds[node.name] = "handle"
        else:
            kinds[node.name] = _type(node.type, kinds).kind
    return header


def _function(name: str, node: Any, kinds: dict[str, Kind]) -> Function:
    arguments = {argument.name: _type(argument.type, kinds) for argument in node.args.params if argument.name}
    return Function(name, _type(node.type, kinds), arguments)


def _type(node: Any, kinds: dict[str, Kind]) -> Type:
    pointers, const = 0, isinstance(node, c_ast.PtrDecl) and "const" in node.type.quals
    while isinstance(node, c_ast.PtrDecl):
        pointers, node = pointers + 1, node.type
    name = " ".join(node.type.names)
    return Type(kinds[name], name, pointers - (kinds[name] == "handle"), const)
