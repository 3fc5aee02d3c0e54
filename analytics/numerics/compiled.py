"""How this project compiles a kernel.

A kernel squares with `np.square`. numba compiles `x ** 2` once in a process, with the options of
whatever needed it first, so a fit's last digits would depend on the order of compiling.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

from .kernel_cache import cached_kernel

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_EXACT: dict[str, Any] = {"error_model": "numpy", "fastmath": False, "forceinline": False}
# Sums may be reordered, so that loops vectorize; NaN and infinity keep their meaning. Unless it is
# inlined, a call runs whichever optimized copy of the callee the process loaded first, and the last
# digits of a fit differ between a first run and a cached one.
_REORDERED = _EXACT | {"fastmath": {"reassoc", "contract", "nsz"}, "forceinline": True}


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return cached_kernel(function, nogil=True, **_REORDERED)


def exact(function: Kernel) -> Kernel:
    """As `compiled`, with the arithmetic in its written order, for loops too short to vectorize.

    All copies of it agree, so none need be inlined. It may call only other exact kernels.
    """
    return cached_kernel(function, nogil=True, **_EXACT)


def brief(function: Kernel) -> Kernel:
    """As `exact`, but it keeps the GIL: handing that over would cost more than the call."""
    return cached_kernel(function, **_EXACT)


def formula(function: Kernel) -> Kernel:
    """For arithmetic that both need: plain numpy from Python, and compiled within a kernel."""
    return cast(Kernel, register_jitable(**_REORDERED)(function))
