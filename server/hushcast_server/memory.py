"""Keep a serving process lean through the closes of large studies."""

import ctypes
import gc
import platform

# From glibc's <malloc.h>.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune() -> None:
    """Call it once, when everything is imported and before the threads start."""
    # Otherwise each full collection walks all that was imported, which is a third of a close.
    gc.collect()
    gc.freeze()
    if platform.libc_ver()[0] == "glibc":
        # It would keep each thread's freed arrays, so that one close's peak added to the last.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        # A few freed arrays are kept, since fresh pages for each would be a fifth of a close.
        mallopt(_M_MMAP_THRESHOLD, 4 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 32 * 2**20)
