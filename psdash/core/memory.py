"""How much memory a fit may count on."""

from contextlib import suppress
from pathlib import Path

import psutil

# Python, the libraries and a page or two.
BYTES_FOR_THE_REST = 400_000_000
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_bytes() -> float:
    """What other fits hold is counted as free, since they will end."""
    process = psutil.Process()
    own = process.memory_info()
    caps = [psutil.virtual_memory().available + own.rss]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            caps.append(int(Path(path).read_text()))
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        caps.append(cap - (own.vms - own.rss))
    return max(0, min(caps) - BYTES_FOR_THE_REST)


def matrix_bytes(copies: float, rows: float) -> float:
    """A fit's peak, from the number of square matrices that it was measured to hold at once."""
    return 300e6 + copies * 8 * rows**2


def sparse_bytes(sites: int, neighbours: int) -> float:
    """What sparse algebra adds to that for the sites."""
    return 250e6 + sites * (1000 + 50 * neighbours)
