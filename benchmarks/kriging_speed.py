"""A 300 x 300 map with its variance from 5,000 sites, beside PyKrige and GSTools with the same covariance.

python -m benchmarks.kriging_speed

Their time is proportional to the cells, so their global kriging maps a random share, and that part is scaled up.
"""

import time
from collections.abc import Callable

import gstools
import numpy as np
from pykrige.ok import OrdinaryKriging

import psdash

THETA = {"tau2": 0.1, "sigma2": 1.5, "phi": 0.15}
CELLS, WINDOW = 300, 30

Predict = Callable[[np.ndarray], np.ndarray]


def ours(survey: psdash.Survey) -> Predict:
    fit = psdash.fit(survey, "kriging", fixed=THETA, check_model=False, progress=False)
    return lambda places: fit.predict(places, noise=False, progress=False)["mean"].to_numpy()


def pykrige(survey: psdash.Survey, **options: object) -> Predict:
    """Its range is where the correlation is exp(-3)."""
    parameters = {"psill": THETA["sigma2"], "range": 3 * THETA["phi"], "nugget": THETA["tau2"]}
    kriging = OrdinaryKriging(*survey.places.T, survey.model_values, "exponential", parameters, exact_values=False)
    return lambda places: np.asarray(kriging.execute("points", *places.T, **options)[0])


def of_gstools(survey: psdash.Survey) -> Predict:
    model = gstools.Exponential(dim=2, var=THETA["sigma2"], len_scale=THETA["phi"], nugget=THETA["tau2"])
    kriging = gstools.krige.Ordinary(model, survey.places.T, survey.model_values, pseudo_inv=False)
    return lambda places: kriging(places.T, return_var=True)[0]


if __name__ == "__main__":
    survey, truth = psdash.simulate(5000, design="random", grid=CELLS, seed=1, **THETA)
    cells = truth["signal"].to_dataframe().reset_index().sample(frac=1, random_state=1)
    places, signal = cells[["x", "y"]].to_numpy(), cells["signal"].to_numpy()
    ours(survey)(places[:10])  # loads the compiled kernels
    rivals: dict[str, tuple[Callable[[], Predict], int]] = {
        "psdash": (lambda: ours(survey), len(places)),
        "PyKrige": (lambda: pykrige(survey), 15_000),
        f"PyKrige, nearest {WINDOW}": (lambda: pykrige(survey, backend="C", n_closest_points=WINDOW), len(places)),
        "GSTools": (lambda: of_gstools(survey), 300),
    }
    own: tuple[float, np.ndarray] | None = None
    for name, (prepare, count) in rivals.items():
        started = time.perf_counter()
        predict = prepare()
        predict(places[:2])
        prepared = time.perf_counter()
        errors = predict(places[:count]) - signal[:count]
        mapped = time.perf_counter()
        predict(places[:2])  # what each call costs whatever the cells, as when PyKrige inverts its matrix
        fixed = time.perf_counter() - mapped
        seconds = prepared - started + (mapped - prepared - fixed) * len(places) / count
        own = own or (seconds, errors)
        ratio = np.linalg.norm(own[1][:count]) / np.linalg.norm(errors)
        print(f"{name}: {seconds:.1f} s, {seconds / own[0]:.1f} times ours; our RMSE is {ratio:.4f} of it", flush=True)
