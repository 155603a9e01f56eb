"""The constants and interfaces of the free-form module `chebdeg`."""

import textwrap
from collections.abc import Iterable

from annotations import Annotations, Call
from header import Function, Header, Type

TYPES = {
    "void": "integer(c_int8_t)",
    "double": "real(c_double)",
    "int32_t": "integer(c_int32_t)",
    "size_t": "integer(c_size_t)",
    "handle": "type(c_ptr)",
    "callback": "type(c_funptr)",
}
WIDTH = 120

# A type with its attributes, and a name with its extents.
Declaration = tuple[str, str]


def regions(header: Header, annotations: Annotations) -> dict[str, list[str]]:
    def interfaces(functions: list[Function]) -> list[str]:
        return separated(_interface(function, annotations.calls[function.name]) for function in functions)

    constants = [f"integer(c_int32_t), parameter :: {name} = {value}" for name, value in header.constants.items()]
    return {"constants": constants, "callbacks": interfaces(header.callbacks), "calls": interfaces(header.functions)}


def _interface(function: Function, call: Call) -> list[str]:
    name, arguments = function.name, ", ".join(function.arguments)
    if function.result.kind == "void":
        first, last = f"subroutine {name}({arguments}) bind(c)", "end subroutine"
    elif function.result.kind == "char":
        # The module's own function of this name returns a Fortran string, whose length this one must give.
        first, last = f'pure type(c_ptr) function {name}_c({arguments}) bind(c, name="{name}")', "end function"
    else:
        first, last = f"{TYPES[function.result.kind]} function {name}({arguments}) bind(c)", "end function"
    declarations = []
    for argument, of in function.arguments.items():
        kind, entity = dummy(argument, of, call)
        declarations.append((kind + ", optional" * (argument in call.optional), entity))
    return block(first, ["import", *merged(declarations)], last)


def dummy(name: str, of: Type, call: Call) -> Declaration:
    """A C argument as an interoperable dummy argument. A failed call leaves numbers as they were, so they are inout."""
    if name == "user":
        return "type(c_ptr), value", name
    if not of.pointers:
        return f"{TYPES[of.kind]}, value", name
    intent = "in" if of.const else "out" if of.kind == "handle" else call.intent
    entity = name if is_single(name, of, call) else f"{name}({call.extents.get(name, '*')})"
    return f"{TYPES[of.kind]}, intent({intent})", entity


def is_single(name: str, of: Type, call: Call) -> bool:
    return name in call.single or (of.kind == "handle" and name == "out")


def merged(declarations: Iterable[Declaration]) -> list[str]:
    """One statement for each type with its attributes."""
    entities: dict[str, list[str]] = {}
    for kind, entity in declarations:
        entities.setdefault(kind, []).append(entity)
    return [f"{kind} :: {', '.join(names)}" for kind, names in entities.items()]


def block(first: str, body: list[str], last: str) -> list[str]:
    return [first, *("  " + line for line in body), last]


def separated(blocks: Iterable[list[str]]) -> list[str]:
    return [line for lines in blocks for line in ["", *lines]][1:]


def continued(line: str) -> list[str]:
    """A statement as lines that fit, broken after commas."""
    if len(line) <= WIDTH:
        return [line]
    indent = " " * (len(line) - len(line.lstrip()))
    words = line.strip().replace(" ", "\0").replace(",\0", ", ")
    parts = textwrap.wrap(words, WIDTH - 2, initial_indent=indent, subsequent_indent=indent + "    ")
    return " &\n".join(parts).replace("\0", " ").splitlines()
