"""A few small neural networks, whose chances are averaged. `make train` writes their weights."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

from psdash.core.arrays import Array

WEIGHTS = Path(__file__).with_name("weights.json")
# In sds among the simulated surveys. A network knows nothing of what lies further out.
FURTHEST = 4.0


@cache
def _learnt() -> Any:
    return json.loads(WEIGHTS.read_text("utf-8"))


def standardised(summaries: Array, means: Array, sds: Array) -> Array:
    return np.clip((summaries - means) / sds, -FURTHEST, FURTHEST)


def network_chances(summaries: Array) -> Array:
    """The chance of each of `ways.WAYS`, for one survey's summaries or for each row of them."""
    learnt, chances = _learnt(), []
    for layers in learnt["networks"]:
        signal = standardised(summaries, learnt["means"], learnt["sds"])
        for weights, offsets in layers[:-1]:
            signal = np.maximum(signal @ weights + offsets, 0)
        weights, offsets = layers[-1]
        chances.append(softmax(signal @ weights + offsets, axis=-1))
    return np.mean(chances, axis=0)
