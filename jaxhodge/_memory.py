"""Refusing at once the work that this machine could never hold, and sparing its memory."""

import ctypes
import sys

from ._errors import CapacityError

# Anything smaller is not worth the import that finds the machine's memory.
_ALWAYS_FITS = 1e9
# As many bytes as a solve has by default.
_LOADING_LIMIT = 4e9


def require_memory(needed: float, work: str, advice: str) -> None:
    """Raise unless the machine has the bytes that `work` needs at the least."""
    if needed <= _ALWAYS_FITS:
        return
    import psutil

    if needed > (total := psutil.virtual_memory().total):
        raise CapacityError(
            f"{work} would need at least {needed / 1e9:.3g} GB, and this machine has "
            f"{total / 1e9:.3g} GB. {advice}"
        )


def check_loading(needed: float, work: str, advice: str) -> None:
    """Raise if reading a file would take more bytes than loading may."""
    if needed > _LOADING_LIMIT:
        raise CapacityError(
            f"{work} would need about {needed / 1e9:.2g} GB, over the memory limit of "
            f"{_LOADING_LIMIT / 1e9:g} GB for loading. {advice}"
        )


def return_free_memory() -> None:
    """Give the system what the C library keeps of freed memory, where that is glibc."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
