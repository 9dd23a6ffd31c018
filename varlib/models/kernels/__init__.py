"""Compiled training and simulation of the regime networks. `regime_torch` is the reference.

`simd` gives numba a vector type, `tape` lays a network out in memory, `layered` (FF and CNN) and
`lstm` are the network passes, `mixture` is the loss, and `engine` puts them together.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function on first use, and keep the machine code on disk."""
    # numba notices edits to a function's own file only. With a digest of all the files in the
    # cached name, an edit to a function that it calls recompiles it too.
    function.__qualname__ += f"_{_DIGEST}"
    return numba.njit(function, cache=True, nogil=True, error_model="numpy")


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function into each kernel that calls it."""
    return numba.njit(function, forceinline=True, error_model="numpy")
