"""When a fit was made, and with what."""

import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version

# The packages that can change a result's last digits.
PACKAGES = ("psdash", "numpy", "scipy", "numba", "shapely", "pyproj")


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def software_versions() -> dict[str, str]:
    return {name: _version(name) for name in PACKAGES} | {"python": platform.python_version()}


_version = cache(version)
