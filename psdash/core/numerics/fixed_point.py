"""Speeding up an iteration x <- x + change(x), by Anderson's method (Walker and Ni, 2011)."""

import numpy as np

from psdash.core.arrays import Array

MEMORY, LEAST_DAMPING = 4, 0.2


class Anderson:
    """Takes the mixture of the last few steps whose errors come nearest to cancelling.

    SciPy's version cannot weigh the errors or start from one step, and both matter when each step is a factorisation.
    """

    def __init__(self) -> None:
        self._history: list[tuple[Array, Array]] = []
        self._damping, self._last_size = 1.0, np.inf

    def next(self, x: Array, change: Array, errors: Array, size: float) -> Array:
        """`errors` is the change as a vector on a common scale, and `size` anything that is zero at the fixed point."""
        if size > self._last_size:  # it overshot, so it forgets what it has learnt and takes shorter steps
            self._history, self._damping = [], max(self._damping * 0.7, LEAST_DAMPING)
        self._last_size = size
        plain = x + self._damping * change
        earlier, self._history = self._history, [*self._history[1 - MEMORY :], (plain, errors)]
        if not earlier:
            return plain
        differences = np.array([errors - each for _, each in earlier])
        shares = np.linalg.lstsq(differences @ differences.T, differences @ errors, rcond=1e-10)[0]
        return plain - sum(share * (plain - each) for share, (each, _) in zip(shares, earlier, strict=True))
