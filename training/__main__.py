"""Simulates surveys, trains the classifier of how sites were chosen, and writes its weights into the package."""

import json

import numpy as np
import pandas as pd
from loky import get_reusable_executor
from sklearn.neural_network import MLPClassifier

from psdash.core.arrays import Array
from psdash.core.inference.site_choice.network import WEIGHTS, network_chances, standardised
from psdash.core.inference.site_choice.ways import WAYS
from training.surveys import labelled_summaries

GROUNDS, HELD_OUT_GROUNDS = 15_000, 1000
NETWORKS, HIDDEN_UNITS, EPOCHS = 3, (48, 24), 40


def simulated(seeds: range) -> tuple[Array, Array]:
    workers = get_reusable_executor(env={"OMP_NUM_THREADS": "1"})
    rows = [row for found in workers.map(labelled_summaries, seeds, chunksize=50) for row in found]
    return np.array([way for way, _ in rows]), np.array([summaries for _, summaries in rows])


def trained(inputs: Array, ways: Array, seed: int) -> list[list[list[float]]]:
    """One network's weights and offsets, layer by layer. The last epochs take small steps, to settle it."""
    network = MLPClassifier(HIDDEN_UNITS, alpha=0.15, batch_size=256, random_state=seed, warm_start=True, tol=0)
    for rate, epochs in ((1e-3, EPOCHS), (1e-4, EPOCHS // 5)):
        network.set_params(learning_rate_init=rate, max_iter=epochs, n_iter_no_change=epochs).fit(inputs, ways)
    return [[rounded(each) for each in layer] for layer in zip(network.coefs_, network.intercepts_, strict=True)]


def rounded(numbers: Array) -> list[float]:
    return (np.round(numbers, 3) + 0.0).tolist()


def main() -> None:
    ways, summaries = simulated(range(GROUNDS))
    means, sds = rounded(summaries.mean(axis=0)), rounded(summaries.std(axis=0))
    inputs = standardised(summaries, means, sds)
    learnt = {"means": means, "sds": sds, "networks": [trained(inputs, ways, seed) for seed in range(NETWORKS)]}
    WEIGHTS.write_text(json.dumps(learnt, separators=(",", ":")) + "\n", "utf-8")

    ways, summaries = simulated(range(GROUNDS, GROUNDS + HELD_OUT_GROUNDS))
    chances = network_chances(summaries)
    print("Mean chances on surveys that it has not seen, by their true way:")
    print(pd.DataFrame(chances, columns=WAYS).groupby(np.array(WAYS)[ways]).mean().round(2))
    print(f"Mean log loss: {-np.log(chances[np.arange(len(ways)), ways]).mean():.3f}")


if __name__ == "__main__":
    main()
