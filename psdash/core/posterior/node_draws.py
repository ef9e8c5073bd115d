"""Joint draws of the signal at a set of nodes. The latest are kept, so that further questions cost little."""

import hashlib
import math
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.model import Model
from psdash.core.parallel import once, parallel_map
from psdash.core.posterior.component import Component
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.scatter import Scatter
from psdash.core.solvers.kriger import Draw

Result = TypeVar("Result")

# The latest set of draws is kept unless it is above the first size. Older ones stay while all are within the second.
MOST_BYTES_OF_ONE, MOST_BYTES_OF_ALL = 750e6, 250e6
FEWEST_SITES_TO_SHARE = 500
VALUES_AT_ONCE = 100_000


class NodeDraws(NamedTuple):
    """One component's signal at the nodes."""

    mean: Array
    variance: Array
    nugget: float
    errors: Iterable[Array]  # about the mean, in batches of (nodes, draws), in single precision to halve the memory
    scatter: Scatter | None = None

    def signals(self) -> Iterator[Array]:
        """The signal's draws, few enough at a time to stay in the processor's cache."""
        step = max(VALUES_AT_ONCE // len(self.mean), 16)
        for batch in self.errors:
            for start in range(0, batch.shape[1], step):
                yield np.add(self.mean[:, None], batch[:, start : start + step], order="C")


class _Kept(NamedTuple):
    posterior: "weakref.ref[Posterior]"
    size: int
    components: list[NodeDraws]


_kept: OrderedDict[tuple[int, int, bytes], _Kept] = OrderedDict()
_lock = threading.Lock()


def draw_counts(posterior: Posterior) -> Array:
    """How many joint draws each component makes: a share that follows its weight, so that they can be pooled.

    Each model makes a full set, however little its weight, so that it can be given another.
    """
    counts = np.zeros(len(posterior), int)
    for positions in posterior.positions_by_model().values():
        part = posterior.part(positions)
        total = len(part) * math.ceil(part.solver.workload.draws_for_a_mean / len(part))
        counts[positions] = np.diff(np.round(total * np.cumsum(part.weights)), prepend=0)
    return counts


def with_node_draws(
    posterior: Posterior,
    nodes: Array,
    seed: int,
    use: Callable[[NodeDraws], Result],
    on_progress: Callable[[float], None],
) -> list[Result]:
    """What `use` makes of each component's draws. They are the same whether they were kept or are made again."""
    key, counts, done = (
        (id(posterior), seed, hashlib.sha256(nodes.tobytes()).digest()),
        draw_counts(posterior),
        count(1),
    )
    size = len(nodes) * int(4 * counts.sum() + 16 * len(posterior))
    known, drawing = _recalled(key, posterior), _Drawing(posterior, nodes, seed)
    will_keep = known is None and size <= MOST_BYTES_OF_ONE
    if will_keep:
        _make_room(size)

    def one(number: int) -> tuple[NodeDraws, Result]:
        draws = known[number] if known else drawing.of(number, counts[number])
        if will_keep:
            draws = draws._replace(errors=list(draws.errors))
        return draws, use(draws)

    pairs = parallel_map(one, range(len(posterior)), lambda: on_progress(next(done) / len(posterior)))
    if will_keep:
        with _lock:
            _kept[key] = _Kept(weakref.ref(posterior), size, [draws for draws, _ in pairs])
    return [result for _, result in pairs]


def typical_if_alike(part: Posterior) -> Component | None:
    """Many sites leave one model's components much alike. Then one can lend its correlations to them all."""
    are_alike = len(part) > 1 and len(part.components[0].readings.values) >= FEWEST_SITES_TO_SHARE
    return part.typical() if are_alike else None


class _Drawing:
    """The components' draws at some nodes. Preparing to draw is costly, so those that are alike share that."""

    def __init__(self, posterior: Posterior, nodes: Array, seed: int) -> None:
        self._posterior, self._nodes, self._seed = posterior, nodes, seed

    @once
    def _shared(self) -> dict[Model, tuple[Array, Draw]]:
        """For each model that has a typical component, that one's variances and its way to draw errors."""
        parts = {model: self._posterior.part(each) for model, each in self._posterior.positions_by_model().items()}
        typicals = {model: typical_if_alike(part) for model, part in parts.items()}
        return {model: typical.joint(self._nodes)[1:] for model, typical in typicals.items() if typical}

    def of(self, number: int, draws: int) -> NodeDraws:
        component, rng = self._posterior.components[number], np.random.default_rng([self._seed, number])
        if component.model in self._shared:
            typical_variance, draw = self._shared[component.model]
            mean, variance = component.marginals(self._nodes, is_rough=True)
            stretch = np.sqrt(variance / typical_variance)[:, None].astype(np.float32)
        else:
            (mean, variance, draw), stretch = component.joint(self._nodes), np.ones((1, 1), np.float32)
        batches = math.ceil(draws * len(mean) / self._posterior.solver.workload.drawn_values_at_once) or min(draws, 1)
        errors = (np.multiply(stretch, draw(math.ceil(draws / batches), rng), dtype=np.float32) for _ in range(batches))
        return NodeDraws(mean, variance, component.noise_variance, errors if draws else [], component.scatter)


def _recalled(key: tuple[int, int, bytes], posterior: Posterior) -> list[NodeDraws] | None:
    with _lock:
        if key not in _kept or _kept[key].posterior() is not posterior:  # a dead object's id is used again
            return None
        _kept.move_to_end(key)
        return _kept[key].components


def _make_room(size: int) -> None:
    with _lock:
        for key in [key for key, each in _kept.items() if each.posterior() is None]:
            del _kept[key]
        while _kept and size + sum(each.size for each in _kept.values()) > MOST_BYTES_OF_ALL:
            _kept.popitem(last=False)
