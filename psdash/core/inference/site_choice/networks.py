"""Small neural networks that read a survey's summaries. Each estimate is the mean of a few. `make train` makes them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

from psdash.core.arrays import Array
from psdash.core.inference.site_choice.summaries import VERSION

WEIGHTS = Path(__file__).with_name("weights.json")
# In sds among the simulated surveys. A network knows nothing of what lies further out.
FURTHEST = 4.0

# Each layer's weights and offsets.
Layers = list[list[Any]]


@cache
def learnt() -> Any:
    weights = json.loads(WEIGHTS.read_text("utf-8"))
    if weights["summaries_version"] != VERSION:
        raise RuntimeError(f"{WEIGHTS.name} was learnt from other summaries than these. Run `make train`.")
    return weights


def distance_from_usual(summaries: Array, means: Any, sds: Any) -> Array:
    """The root mean square of the summaries, in sds among the simulated surveys."""
    return np.sqrt(np.mean(((summaries - means) / sds) ** 2, axis=-1))


def strangeness(summaries: Array) -> float:
    """Above 1 for a survey that lies further out than all but one in 200 of the simulated ones."""
    return float(distance_from_usual(summaries, learnt()["means"], learnt()["sds"]) / learnt()["furthest_familiar"])


def standardised(summaries: Array, means: Any, sds: Any) -> Array:
    return np.clip((summaries - means) / sds, -FURTHEST, FURTHEST)


def outputs(networks: list[Layers], inputs: Array) -> Array:
    """What each network gives, for one survey's standardised summaries or for each row of them."""
    found = []
    for layers in networks:
        signal = inputs
        for weights, offsets in layers[:-1]:
            signal = np.maximum(signal @ weights + offsets, 0)
        weights, offsets = layers[-1]
        found.append(signal @ weights + offsets)
    return np.array(found)


def _outputs_for(task: str, summaries: Array) -> Array:
    return outputs(learnt()[task], standardised(summaries, learnt()["means"], learnt()["sds"]))


def chances_of_ways(summaries: Array) -> Array:
    """The chance of each of `ways.WAYS`."""
    return softmax(_outputs_for("way", summaries), axis=-1).mean(axis=0)


def error_of_kriging(summaries: Array) -> tuple[Array, Array]:
    """The mean and sd of rough kriging's error in the regional mean, if the sites were chosen by judgement."""
    mean, log_size = (_outputs_for(task, summaries).mean(axis=0)[..., 0] for task in ("error", "log_size_of_miss"))
    return mean, learnt()["sd_over_size"] * np.exp(log_size)
