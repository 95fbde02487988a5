"""The compiled loops. They release the GIL and are cached in a per-user folder."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import platformdirs

from nlss_algo.base.version import VERSION
from nlss_algo.model.kernels.cache import CheckedCache

# The installation may be read-only, and numba's default is to cache beside the source.
if "NUMBA_CACHE_DIR" not in os.environ:
    _folder = platformdirs.user_cache_path("nlss-workbench", False) / f"kernels-{VERSION}"
    numba.config.CACHE_DIR = str(_folder)  # type: ignore[attr-defined]

# Enough to vectorize sums. Full fastmath would assume that NaN never occurs, and break divergence checks.
_ARITHMETIC = {"reassoc", "contract", "nsz", "arcp"}
_njit: Any = numba.njit


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that Python calls."""
    compiled = _njit(nogil=True, fastmath=_ARITHMETIC, error_model="numpy")(function)
    with suppress(RuntimeError):  # there is no writable folder at all, so compile at every start
        compiled._cache = CheckedCache(function)
    return compiled


def inner_kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that kernels call once a sample. It cannot allocate, and so counts no references."""
    return _njit(fastmath=_ARITHMETIC, error_model="numpy", _nrt=False, forceinline=True)(function)
