"""How the time and memory of reading grow with the rows.

python benchmarks/reading.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

REPEATS = 3
FORMS = {"CSV": {}, "semicolons, decimal commas": {"sep": ";", "decimal": ","}, "spaces": {"sep": " "}}
# The peak is sampled, since the system's own record would include the imports.
PROGRAM = """
import sys, threading, time, psutil, psdash
psdash.read_survey(sys.argv[2])
process, peak = psutil.Process(), [0]
def watch():
    while not time.sleep(0.005):
        peak[0] = max(peak[0], process.memory_info().rss)
threading.Thread(target=watch, daemon=True).start()
before, started = process.memory_info().rss, time.process_time()
psdash.read_survey(sys.argv[1]).n_sites
print(time.process_time() - started, peak[0] - before)
"""


def cost(path: Path, warm_up: Path) -> np.ndarray:
    runs = [subprocess.check_output([sys.executable, "-c", PROGRAM, path, warm_up]) for _ in range(REPEATS)]
    return np.median([[float(each) for each in run.split()] for run in runs], axis=0)


if __name__ == "__main__":
    numbers = np.random.default_rng(0).uniform([5e5, 4.7e6, 1], [6e5, 4.8e6, 9], (2_000_000, 3)).round(2)
    table = pd.DataFrame(numbers, columns=["x", "y", "zinc"])
    with tempfile.TemporaryDirectory() as folder:
        for name, form in FORMS.items():
            paths = [Path(folder, f"{rows}.csv") for rows in (20, 200_000, 2_000_000)]
            for path in paths:
                table.head(int(path.stem)).to_csv(path, index=False, **form)
            small, large = (cost(path, paths[0]) for path in paths[1:])
            times, memory = large / small
            print(
                f"{name}: {paths[2].stat().st_size / 1e6:.0f} MB in {large[0]:.1f} s and {large[1] / 1e6:.0f} MB. "
                f"Ten times the rows take {times:.1f} times the time and {memory:.1f} times the memory.",
                flush=True,
            )
