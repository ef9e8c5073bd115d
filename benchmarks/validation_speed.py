"""The CPU time of 10-fold validation of `laplace`, its own first fit included, against that of one fit.

python -m benchmarks.validation_speed
"""

import time
from collections.abc import Callable
from statistics import median

import psdash

ROUNDS = 5


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(name: str, survey: psdash.Survey) -> None:
    def fit() -> None:
        psdash.fit(survey, "laplace", check_model=False, progress=False)

    def validate() -> None:
        psdash.cross_validate(survey, "laplace", folds=10, progress=False)

    fit()
    pairs = [(seconds(fit), seconds(validate)) for _ in range(ROUNDS)]
    ratio = median(validating / fitting for fitting, validating in pairs)
    print(f"{name:<22} one fit {median(first for first, _ in pairs):.2f} s, validation {ratio:.1f} fits", flush=True)


if __name__ == "__main__":
    compare("The example", psdash.example_survey())
    for sites in (100, 300):
        compare(f"{sites} simulated sites", psdash.simulate(sites, beta=1, link="log", seed=1)[0])
