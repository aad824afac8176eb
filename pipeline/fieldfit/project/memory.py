"""Handing memory that is no longer used back to the system."""

import ctypes
import sys


def release_memory() -> None:
    """Arrow and glibc both keep what was freed, glibc for each thread apart. In a city's run that is gigabytes."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
