"""The shared library, declared by its own header, and its constants."""

import os
import re
from pathlib import Path
from typing import Any

import cffi

_HERE = Path(__file__).parent


def _declarations() -> str:
    """The header without what only a compiler reads. A wheel has it beside this file."""
    packed = _HERE / "chebdeg.h"
    header = (packed if packed.exists() else _HERE.parents[2] / "include" / "chebdeg.h").read_text()
    header = re.sub(r"/\*.*?\*/|#ifdef __cplusplus.*?#endif[^\n]*", "", header, flags=re.DOTALL)
    return re.sub(r"^#(?!define \w+ \d).*$", "", header, flags=re.MULTILINE)


def _open() -> Any:
    packed = (str(path) for path in _HERE.glob("*chebdeg*") if re.search(r"\.(so|dylib|dll)", path.name))
    name = os.environ.get("CHEBDEG_LIBRARY") or next(packed, None)
    if name is None:
        raise ImportError("chebdeg has no shared library. Install it with pip, or set CHEBDEG_LIBRARY to the file.")
    return ffi.dlopen(name)


ffi: Any = cffi.FFI()
ffi.cdef(_declarations())
lib: Any = _open()


def constant(name: str, among: tuple[str, ...]) -> int:
    """The header's constant for one of some names."""
    if name not in among:
        raise ValueError(f"{name!r} is not one of {', '.join(map(repr, among))}")
    return int(getattr(lib, f"CHEBDEG_{name.upper()}"))


def end_code(end: str) -> int:
    return constant(end, ("left", "right"))


def quantity_code(what: str) -> int:
    return constant(what, ("value", "derivative", "flux"))


def interpolation_code(kind: str) -> int:
    return constant(kind, ("spline", "linear", "steps", "polynomial", "monotone"))


def version() -> str:
    """The version of the shared library."""
    return str(ffi.string(lib.chebdeg_version()).decode())
