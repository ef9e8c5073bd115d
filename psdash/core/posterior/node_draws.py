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
from psdash.core.parallel import parallel_map
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.scatter import Scatter

Result = TypeVar("Result")

# The latest set of draws is kept unless it is above the first size. Older ones stay while all are within the second.
MOST_BYTES_OF_ONE, MOST_BYTES_OF_ALL = 750e6, 250e6


class NodeDraws(NamedTuple):
    """One component's signal at the nodes."""

    mean: Array
    variance: Array
    nugget: float
    errors: Iterable[Array]  # about the mean, in batches of (nodes, draws), in single precision to halve the memory
    scatter: Scatter | None = None

    def signals(self) -> Iterator[Array]:
        return (self.mean[:, None] + batch for batch in self.errors)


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
    known = _recalled(key, posterior)
    will_keep = known is None and size <= MOST_BYTES_OF_ONE
    if will_keep:
        _make_room(size)

    def one(number: int) -> tuple[NodeDraws, Result]:
        draws = known[number] if known else _drawn(posterior, number, nodes, counts[number], seed)
        if will_keep:
            draws = draws._replace(errors=list(draws.errors))
        return draws, use(draws)

    pairs = parallel_map(one, range(len(posterior)), lambda: on_progress(next(done) / len(posterior)))
    if will_keep:
        with _lock:
            _kept[key] = _Kept(weakref.ref(posterior), size, [draws for draws, _ in pairs])
    return [result for _, result in pairs]


def _drawn(posterior: Posterior, number: int, nodes: Array, draws: int, seed: int) -> NodeDraws:
    component, rng = posterior.components[number], np.random.default_rng([seed, number])
    mean, variance, draw = component.joint(nodes)
    batches = math.ceil(draws * len(nodes) / posterior.solver.workload.drawn_values_at_once) or min(draws, 1)
    errors = ((draw(math.ceil(draws / batches), rng) - mean[:, None]).astype(np.float32) for _ in range(batches))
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
