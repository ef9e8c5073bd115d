"""What each sampler's case converges to. Make it again after correcting a model: python -m tests.release.long_runs"""

import json
from pathlib import Path

import numpy as np

from tests.release.cases import CASES, SAMPLERS, figures_of_a_fit, fitted

PATH = Path(__file__).with_name("long-runs.json")
# Another seed than the short runs', so that the two share no noise.
LONG = {"seed": 2, "chains": 4, "target_ess": 1000, "max_draws": 30_000}


def long_run(case):
    fit = fitted(case, **LONG)
    figures = figures_of_a_fit(fit)
    return {
        "median": {name: float(np.median(draws)) for name, draws in fit.draws.items()},
        "ess": {name: figures["summary"][name]["ess"] for name in fit.draws},
        "map": figures["map"],
        "regional mean": figures["regional mean"],
    }


if __name__ == "__main__":
    lines = []
    for case in (case for case, (method, *_) in CASES.items() if method in SAMPLERS):
        lines.append(f"{json.dumps(case)}: {json.dumps(long_run(case))}")
        print(case, flush=True)
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
