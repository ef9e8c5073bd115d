"""Simulates surveys, trains the networks that `robust` consults, and writes their weights into the package."""

import json
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from loky import get_reusable_executor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor

from psdash.core.arrays import Array
from psdash.core.inference.site_choice import networks
from psdash.core.inference.site_choice.summaries import VERSION
from psdash.core.inference.site_choice.ways import WAYS
from training.surveys import examples_from

# Ranges of seeds: for training; for measuring the errors that training leaves; and for the figures that are printed.
TRAINING, CALIBRATION, HELD_OUT = range(10_000), range(10_000, 11_500), range(11_500, 12_000)
EPOCHS, NETWORKS = 40, 4
JUDGEMENT = [WAYS.index(way) for way in ("on_the_spot", "in_zones", "in_groups")]


class Examples(NamedTuple):
    ways: Array
    errors: Array  # of rough kriging's regional mean
    summaries: Array

    def by_judgement(self) -> "Examples":
        return Examples(*(each[np.isin(self.ways, JUDGEMENT)] for each in self))


def workers() -> Any:
    return get_reusable_executor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})


def simulated(seeds: range) -> Examples:
    rows = [row for found in workers().map(examples_from, seeds, chunksize=50) for row in found]
    return Examples(*map(np.array, zip(*rows, strict=True)))


def trained(kind: type, options: dict[str, Any], inputs: Array, targets: Array, seed: int) -> networks.Layers:
    """One network's weights and offsets, layer by layer. The last epochs take small steps, to settle it."""
    network = kind(batch_size=256, random_state=seed, warm_start=True, tol=0, n_iter_no_change=2 * EPOCHS, **options)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # the number of epochs is fixed
        for rate, epochs in ((1e-3, EPOCHS), (1e-4, EPOCHS // 4)):
            network.set_params(learning_rate_init=rate, max_iter=epochs).fit(inputs.astype(np.float32), targets)
    return [[rounded(each) for each in layer] for layer in zip(network.coefs_, network.intercepts_, strict=True)]


def several(kind: type, inputs: Array, targets: Array, **options: Any) -> list[networks.Layers]:
    return list(workers().map(partial(trained, kind, options, inputs, targets), range(NETWORKS)))


def rounded(numbers: Array) -> list[float]:
    return (np.round(numbers.astype(float), 3) + 0.0).tolist()


def learn(training: Examples, calibration: Examples) -> dict[str, Any]:
    means, sds = rounded(training.summaries.mean(axis=0)), rounded(training.summaries.std(axis=0))
    inputs = partial(networks.standardised, means=means, sds=sds)
    furthest = round(float(np.quantile(networks.distance_from_usual(calibration.summaries, means, sds), 0.995)), 3)
    way = several(MLPClassifier, inputs(training.summaries), training.ways, hidden_layer_sizes=(48, 24), alpha=0.3)

    training, calibration = training.by_judgement(), calibration.by_judgement()
    error = several(MLPRegressor, inputs(training.summaries), training.errors, hidden_layer_sizes=(32, 16), alpha=0.6)

    def misses(examples: Examples) -> Array:
        return np.abs(examples.errors - networks.outputs(error, inputs(examples.summaries)).mean(axis=0)[:, 0])

    # Under Poisson's loss a network gives the logarithm of a mean, which keeps a size positive.
    options = {"hidden_layer_sizes": (12,), "alpha": 0.3, "loss": "poisson"}
    size = several(MLPRegressor, inputs(training.summaries), misses(training), **options)
    sizes = np.exp(networks.outputs(size, inputs(calibration.summaries)).mean(axis=0)[:, 0])
    # With this multiple, a normal 95% interval covers 95% of the errors of surveys that training did not see.
    multiple = round(float(np.quantile(misses(calibration) / sizes, 0.95) / 1.96), 3)
    scales = {"means": means, "sds": sds, "furthest_familiar": furthest, "sd_over_size": multiple}
    return {"summaries_version": VERSION, **scales, "way": way, "error": error, "log_size_of_miss": size}


def report(examples: Examples) -> None:
    chances = networks.chances_of_ways(examples.summaries)
    print("Mean chances on surveys that were held out, by their true way:")
    print(pd.DataFrame(chances, columns=WAYS).groupby(np.array(WAYS)[examples.ways]).mean().round(2))
    judged = examples.by_judgement()
    mean, sd = networks.error_of_kriging(judged.summaries)
    before, after = (np.sqrt(np.mean(errors**2)) for errors in (judged.errors, judged.errors - mean))
    covered = np.mean(np.abs(judged.errors - mean) < 1.96 * sd)
    print(f"Under judgement, kriging's RMSE falls from {before:.2f} to {after:.2f}, and {covered:.0%} are covered.")


def main() -> None:
    learnt = learn(simulated(TRAINING), simulated(CALIBRATION))
    networks.WEIGHTS.write_text(json.dumps(learnt, separators=(",", ":")) + "\n", "utf-8", newline="\n")
    report(simulated(HELD_OUT))


if __name__ == "__main__":
    main()
