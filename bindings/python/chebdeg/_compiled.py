"""Recognises compiled functions, and checks their signatures against the header's."""

import ctypes
from typing import Any, NamedTuple

from ._library import ffi

# The integers of C, and of ctypes as SciPy spells them in a signature.
_INTEGERS = {
    "int": ctypes.c_int,
    "uint": ctypes.c_uint,
    "unsigned int": ctypes.c_uint,
    "int32_t": ctypes.c_int32,
    "int64_t": ctypes.c_int64,
    "uint64_t": ctypes.c_uint64,
    **dict.fromkeys(("long", "ulong", "unsigned long"), ctypes.c_long),
    **dict.fromkeys(("long long", "longlong", "ulonglong", "unsigned long long"), ctypes.c_longlong),
    **dict.fromkeys(("size_t", "ssize_t", "Py_ssize_t", "intptr_t", "uintptr_t", "npy_intp"), ctypes.c_size_t),
}


class Callback(NamedTuple):
    """A function pointer, its user pointer, and what must live as long as they are used."""

    function: Any = ffi.NULL
    user: Any = ffi.NULL
    kept: Any = None


def _named_type(name: str) -> str:
    """A C type as a double, an integer of some size, or a pointer to one of those or to void."""
    name = " ".join(name.replace("const", "").split())
    if name.endswith("*"):
        return _named_type(name[:-1]) + "*"
    return f"int{ctypes.sizeof(_INTEGERS[name])}" if name in _INTEGERS else name


def _named_types(signature: str) -> list[str]:
    result, _, arguments = signature.replace("(*)", "").partition("(")
    return [_named_type(name) for name in [result, *arguments.rstrip(") ").split(",")]]


def _ctypes_type(kind: Any) -> str:
    code = getattr(kind, "_type_", "?")
    if not isinstance(code, str):
        return _ctypes_type(code) + "*"
    return f"int{ctypes.sizeof(kind)}" if code in "iIlLqQ" else {"d": "double", "P": "void*"}.get(code, "?")


def _parts(function: Any) -> tuple[list[str], int, int] | None:
    """The types, address and user pointer of a LowLevelCallable, a numba cfunc, or a ctypes or cffi function."""
    if isinstance(function, tuple) and hasattr(function, "signature"):
        capsule, address = tuple.__getitem__(function, 0), ctypes.c_void_p
        get = ctypes.PYFUNCTYPE(address, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
        context = ctypes.PYFUNCTYPE(address, ctypes.py_object)(("PyCapsule_GetContext", ctypes.pythonapi))
        return _named_types(function.signature), get(capsule, function.signature.encode()), context(capsule) or 0
    if isinstance(function, ffi.CData):
        return _named_types(ffi.typeof(function).cname), int(ffi.cast("uintptr_t", function)), 0
    function = getattr(function, "ctypes", function)
    if getattr(function, "argtypes", None) is not None:
        types = [_ctypes_type(kind) for kind in [function.restype, *function.argtypes]]
        return types, ctypes.cast(function, ctypes.c_void_p).value or 0, 0
    return None


def _fits(types: list[str], wanted: list[str]) -> bool:
    """The user pointer may be left out. A pointer to void, on either side, stands for any pointer."""
    return len(wanted) - len(types) in (0, 1) and all(
        one == other or ("void*" in (one, other) and one[-1] == other[-1])
        for one, other in zip(types, wanted, strict=False)
    )


def compiled(function: Any, *kinds: str) -> tuple[str, Callback] | None:
    """A compiled function as the first of the header's types that it fits, or None for any other object."""
    found = _parts(function)
    if found is None:
        return None
    types, address, user = found
    choices = [ffi.typeof(f"chebdeg_{kind}") for kind in kinds]
    for kind, wanted in zip(kinds, choices, strict=True):
        if _fits(types, _named_types(wanted.cname)):
            return kind, Callback(ffi.cast(wanted, address), ffi.cast("void *", user), function)
    raise TypeError(f"a compiled function here must be {' or '.join(wanted.cname for wanted in choices)}")
