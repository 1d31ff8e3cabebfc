"""A setting for the whole process, which a command may make and a library should not."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_AMPLE = 2 * 10**9  # each thread may then hold 64 MB more


def reuse_freed_memory(allowed: int) -> None:
    """glibc hands a block's arrays back to the kernel, and the next block faults them in again."""
    if allowed >= _AMPLE and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
