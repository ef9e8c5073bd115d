"""The decorator for compiled kernels."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


# "contract" lets a multiplication and an addition be one instruction. Infinities and NaNs keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}


@cache
def _kernel_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    kernels = b"".join(source for source in sources if re.search(b"@(compiled|inlined|intrinsic)", source))
    return hashlib.sha256(kernels).hexdigest()[:8]


def compiled(function: Function) -> Function:
    """Compile on first use, keep the result on disk if there is a place for it, and run without the GIL."""
    # Numba's cache notices a change to a kernel's own file, but not to the files of the kernels that it calls.
    # It files entries by name, so a name that carries a digest of them all can never find stale code.
    function.__qualname__ += f"_{_kernel_digest()}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # neither the package's folder nor the home folder can be written to
        return cast(Function, numba.njit(function, **_OPTIONS))


def inlined(function: Function) -> Function:
    """A step of a kernel's inner loop, which is written into each kernel that calls it."""
    return cast(Function, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))
