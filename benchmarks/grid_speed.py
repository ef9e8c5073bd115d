"""CPU time of the grid methods, as ratios to TMB and to `exact` in the same run.

    python -m benchmarks.grid_speed [--seeds 3]

The problem is Galicia 1997, snapped to 20 x 20 cells. Each time is that of the whole public call on one thread,
standard errors included, and each method runs in a process of its own so that its peak memory is its own. TMB needs
R with the package TMB (Debian: r-cran-tmb and r-cran-rcppeigen); without it, only the other ratios are printed.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd

import psdash
from benchmarks.exact_speed import peak_megabytes
from benchmarks.surveys import galicia_1997
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid

SNAPPED = {"grid": (20, 20), "snap": True}
SAMPLER = {"priors": "published", "threads": 1}
SETTINGS: dict[str, dict[str, Any]] = {
    "laplace": SNAPPED,
    "laplace without the profile": SNAPPED | {"profile": False},
    "mcla": SNAPPED,
    "mcem": SNAPPED,
    "saem": SNAPPED,
    "discrete": SNAPPED | SAMPLER,
    "exact": SAMPLER,
}


def time_method(case: str, seeds: int) -> dict[str, float]:
    survey, method = galicia_1997(), case.split()[0]
    psdash.fit(survey, "mcla", grid=4, progress=False)  # kernels are loaded once in a process
    psdash.fit(survey, "exact", warmup=20, max_draws=20, progress=False)
    started = time.process_time()
    fits = [
        psdash.fit(survey, method, seed=seed + 1, check_model=False, progress=False, **SETTINGS[case])
        for seed in range(seeds)
    ]
    seconds = (time.process_time() - started) / seeds
    fits[0].predict(progress=False)
    summaries = pd.concat([fit.summary() for fit in fits])
    return {
        "CPU s": seconds,
        "peak MB": peak_megabytes(),
        "log-likelihood": pd.Series([fit.log_likelihood for fit in fits], dtype=float).mean(),
        "least ESS": summaries["ess"].min() if "ess" in summaries else float("nan"),
    }


def time_tmb() -> dict[str, float]:
    survey = galicia_1997()
    cells = Cells.of(Grid.over(survey.region, SNAPPED["grid"]))
    start = psdash.fit(survey, "kriging", progress=False).summary()["estimate"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(Path(__file__).parent / "tmb", Path(name) / "tmb"))
        pd.DataFrame({"y": survey.model_values, "cell": cells.holding(survey.places)}).to_csv(folder / "sites.csv")
        pd.DataFrame(cells.nodes).to_csv(folder / "nodes.csv", index=False)
        command = ["Rscript", "fit.R", *map(str, [cells.areas[0], *start])]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        lines = subprocess.check_output(command, cwd=folder, env=one_thread, text=True).splitlines()
    print("TMB's", lines[-2])
    return dict(zip(["CPU s", "log-likelihood"], map(float, lines[-1].split()), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3, help="fits of each method, whose times are averaged")
    seeds, rows = parser.parse_args().seeds, {}
    if shutil.which("Rscript"):
        rows["TMB"] = time_tmb()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        rows |= {case: processes.submit(time_method, case, seeds).result() for case in SETTINGS}
    table = pd.DataFrame(rows).T
    for rival in table.index.intersection(["TMB", "exact"]):
        table[f"times faster than {rival}"] = table["CPU s"][rival] / table["CPU s"]
    print(table.round(3).to_string(na_rep=""))


if __name__ == "__main__":
    main()
