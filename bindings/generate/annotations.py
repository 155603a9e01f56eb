"""What calls.toml adds to the header, checked against it. That file explains each field."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from header import Function, Header


@dataclass(frozen=True)
class Call:
    single: Sequence[str] = ()
    optional: Sequence[str] = ()
    routine: str = ""
    by_hand: str = ""
    extents: dict[str, str] = field(default_factory=dict)
    intent: str = "inout"


@dataclass(frozen=True)
class Handle:
    module: str = "chebdeg_f77"
    unwrap: str = "address({handle})"
    wrap: str = "handle_of({made})"
    release: str = "{handle} = 0"


@dataclass(frozen=True)
class Adapter:
    interface: str
    entry: str


@dataclass(frozen=True)
class Annotations:
    calls: dict[str, Call]
    modules: list[str]
    indices: list[str]
    handles: dict[str, Handle]
    adapters: dict[str, Adapter]


def read_annotations(path: Path, header: Header) -> Annotations:
    table = tomllib.loads(path.read_text())
    calls = {name: Call(**fields) for name, fields in (table["callbacks"] | table["calls"]).items()}
    declared = {function.name: function for function in header.callbacks + header.functions}
    _refuse(declared.keys() - calls.keys(), "needs a line for")
    _refuse(calls.keys() - declared.keys(), "has a line, and the header no declaration, for")
    for name, call in calls.items():
        _check_pointers(declared[name], call)
    routines = [name for call in calls.values() if (name := call.routine or call.by_hand)]
    _refuse({name for name in routines if len(name) > 6 or routines.count(name) > 1}, "has a long or repeated routine")

    fixed = table["fixed_form"]
    handles = {name: Handle(**fields) for name, fields in fixed["handles"].items()}
    adapters = {name: Adapter(**fields) for name, fields in fixed["adapters"].items()}
    return Annotations(calls, fixed["modules"], fixed["indices"], handles, adapters)


def _check_pointers(function: Function, call: Call) -> None:
    pointers = {name for name, argument in function.arguments.items() if argument.pointers}
    _refuse({*call.single, *call.optional, *call.extents} - pointers, f"names what is no pointer of {function.name}")


def _refuse(names: Iterable[str], fault: str) -> None:
    if listed := ", ".join(sorted(names)):
        raise SystemExit(f"calls.toml {fault}: {listed}")
