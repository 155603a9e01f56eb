"""The include file for fixed-form callers, and those of their routines that only convert arguments."""

from dataclasses import dataclass, field

from annotations import Annotations, Handle
from fortran import Declaration, block, dummy, is_single, merged, separated
from header import Function, Header, Type


@dataclass
class Argument:
    """A routine's dummy argument, what it passes to C, and the statements around that call."""

    dummy: Declaration
    actual: str
    local: list[Declaration] = field(default_factory=list)
    before: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)


def include_file(header: Header) -> list[str]:
    lines = [
        "C     Generated from chebdeg.h by `python3 bindings/generate`; do not",
        "C     edit. Its constants, for fixed-form callers. Every name here has",
        "C     the prefix, so a new one cannot clash with a program's.",
    ]
    for name, value in header.constants.items():
        lines += [f"      INTEGER {name}", f"      PARAMETER ({name} = {value})"]
    return lines


def regions(header: Header, annotations: Annotations) -> dict[str, dict[str, list[str]]]:
    """The regions of each module's file."""
    routines: dict[str, list[list[str]]] = {module: [] for module in annotations.modules}
    for function in header.functions:
        if annotations.calls[function.name].routine:
            needed = [annotations.handles.get(of.name, Handle()).module for of in function.arguments.values()]
            module = max(needed, key=annotations.modules.index, default=Handle().module)
            routines[module].append(_routine(function, module, annotations))
    files = {module: {"routines": separated(blocks)} for module, blocks in routines.items()}
    files[Handle().module]["names"] = _names(annotations)
    return files


def _names(annotations: Annotations) -> list[str]:
    """The table by which CDMSG translates. In falling order, a name comes before any that it starts with."""
    routines = {name: call.routine or call.by_hand for name, call in annotations.calls.items()}
    pairs = [f"{name} {routine}" for name, routine in sorted(routines.items(), reverse=True) if routine]
    kind, listed = f"character({max(map(len, pairs))})", ", ".join(f"'{pair}'" for pair in pairs)
    return [f"{kind}, parameter, private :: routines(*) = [{kind} :: {listed}]"]


def _routine(function: Function, module: str, annotations: Annotations) -> list[str]:
    # A callback's adapter takes the place of the user pointer too.
    arguments = {name: _argument(name, function, annotations) for name in function.arguments if name != "user"}
    names, declarations = list(arguments), [one.dummy for one in arguments.values()]
    call = f"{function.name}({', '.join(one.actual for one in arguments.values())})"
    has_status = function.result.kind != "void"
    if has_status:
        names.append("ierr")
        declarations.append(("integer, intent(out)", "ierr"))
    body = [
        f"use {module}",
        "implicit none",
        *merged(declarations + [local for one in arguments.values() for local in one.local]),
        *(line for one in arguments.values() for line in one.before),
        f"ierr = {call}" if has_status else f"call {call}",
        *(line for one in arguments.values() for line in one.after),
    ]
    routine = annotations.calls[function.name].routine.lower()
    return block(f"recursive subroutine {routine}({', '.join(names)})", body, "end subroutine")


def _argument(name: str, function: Function, annotations: Annotations) -> Argument:
    of, call = function.arguments[name], annotations.calls[function.name]
    first, made = next(iter(function.arguments)), f"{name}_in_c"
    handle, integer = annotations.handles.get(of.name, Handle()), ("integer, intent(in)", name)
    match of:
        case Type("double", pointers=0):
            return Argument(("real(c_double), intent(in)", name), name)
        case Type("double" | "void"):
            return Argument(dummy(name, of, call), name)
        case Type("int32_t", pointers=0):
            return Argument(integer, f"code_of({name})")
        case Type("size_t", pointers=0) if name in annotations.indices:
            return Argument(integer, f"size_of({name} - 1)")
        case Type("size_t", pointers=0) if name == "capacity":
            return Argument(integer, f"size_of(max({name}, 0))")
        case Type("size_t", pointers=0):
            return Argument(integer, f"size_of({name})")
        case Type("size_t", const=True) if name == "sizes":
            return Argument(("integer, intent(in)", f"{name}(*)"), f"sizes_of({first}, {name})")
        case Type("size_t", const=False) if is_single(name, of, call):
            local, after = ("integer(c_size_t)", made), f"{name} = integer_of({made})"
            return Argument(("integer, intent(out)", name), made, [local], [f"{made} = 0"], [after])
        case Type("handle", pointers=0) if function.name.endswith("_free"):
            actual, after = handle.unwrap.format(handle=name), handle.release.format(handle=name)
            return Argument(("integer(c_int64_t), intent(inout)", name), actual, after=[after])
        case Type("handle", pointers=0):
            return Argument(("integer(c_int64_t), intent(in)", name), handle.unwrap.format(handle=name))
        case Type("handle", const=False) if is_single(name, of, call):
            after = f"{name} = {handle.wrap.format(made=made, first=first)}"
            return Argument(("integer(c_int64_t), intent(out)", name), made, [("type(c_ptr)", made)], after=[after])
        case Type("callback") if adapter := annotations.adapters.get(of.name):
            actual = f"{adapter.entry.format(first=first)}, user_of(c_funloc({name}))"
            return Argument((f"procedure({adapter.interface})", name), actual)
    raise SystemExit(f"No rule converts {name} of {function.name}. Write {call.routine}, and mark it by_hand.")
