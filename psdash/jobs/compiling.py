"""Compiling the numerical code by the smallest fits there can be, while the analyst is still choosing files.

Numba compiles one function at a time in a process. So a sampler is compiled only once it has been picked: otherwise
the first fit by any other method would queue behind it.
"""

import queue
import threading
from functools import cache
from typing import Any

from psdash.core.analysis.fitting import fit
from psdash.core.methods.table import METHODS
from psdash.core.simulation.example import example_survey

# It compiles what every method's checks and maps share.
FIRST = "laplace"
BRIEF: dict[str, Any] = {"warmup": 20, "max_draws": 20, "chains": 2, "grid": 4}
# The others have next to no compiled code of their own.
SAMPLERS = ("robust", "exact", "discrete", "bayes-kriging")

_picked: queue.SimpleQueue[str] = queue.SimpleQueue()


@cache
def compile_in_background() -> None:
    threading.Thread(target=_compile_what_is_picked, name="psdash-compile", daemon=True).start()


@cache
def expect(method: str) -> None:
    """Says that a fit by this method is likely. It does nothing in a process that does not compile ahead."""
    if method in SAMPLERS:
        _picked.put(method)


def _compile_what_is_picked() -> None:
    method = FIRST
    while True:
        settings = {name: value for name, value in BRIEF.items() if name in METHODS[method].settings.declared()}
        fit(example_survey(), method, progress=False, **settings).predict(grid=4, progress=False)
        method = _picked.get()
