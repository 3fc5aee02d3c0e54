"""How this project compiles a kernel."""

from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any, TypeVar, cast

import numba

from .callees import KernelCompiler, link_into_callers
from .kernel_cache import cache_on_disk

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_EXACT: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Sums may be reordered, so that loops vectorize; NaN and infinity keep their meaning.
_REORDERED = _EXACT | {"fastmath": {"reassoc", "contract", "nsz"}}


def compiled(function: Kernel) -> Kernel:
    """Compile on first use, cache on disk, and release the GIL while running."""
    # Unless it is inlined, a call runs whichever optimized copy of the callee the process loaded
    # first, and the last digits of a fit differ between a first run and a cached one.
    return _kernel(function, _REORDERED, is_compact=False)


def compact(function: Kernel) -> Kernel:
    """As `compiled`, for code whose loops are too short to gain from vectorizing.

    It compiles far sooner. Nothing is reordered, so all copies agree and none need be inlined.
    It may call only other compact kernels.
    """
    return _kernel(function, _EXACT | {"fastmath": False}, is_compact=True)


def brief(function: Kernel) -> Kernel:
    """As `compact`, but it keeps the GIL: handing that over would cost more than the call."""
    return _kernel(function, _EXACT | {"fastmath": False, "nogil": False}, is_compact=True)


def formula(function: Kernel) -> Kernel:
    """For arithmetic that both need: plain numpy from Python, and compiled within a kernel."""
    link_into_callers(function, function, _REORDERED | {"forceinline": True}, is_compact=False)
    return function


def _kernel(function: Kernel, options: dict[str, Any], *, is_compact: bool) -> Kernel:
    dispatcher: Any = numba.njit(pipeline_class=KernelCompiler, **options)(function)
    if dispatcher is function:  # under NUMBA_DISABLE_JIT
        return function
    cache_on_disk(dispatcher, function)
    # A caller that saw the dispatcher itself would have it compiled on its own.
    kernel = update_wrapper(partial(dispatcher), function)
    as_callee = options | {"forceinline": not is_compact}
    link_into_callers(kernel, function, as_callee, is_compact=is_compact)
    return cast(Kernel, kernel)
