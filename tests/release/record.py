"""Records what a release offers and computes. Run it at the released commit: python -m tests.release.record NAME

The files go in a folder called NAME, and are never replaced: they stand for programs that users have written.
"""

import json
import sys
from pathlib import Path

import psdash
from psdash.core.posterior.saved.container import FORMAT_VERSION
from tests.manual import examples_of, pages_with_examples
from tests.release.cases import CASES, SAMPLERS, figures_of_a_fit, figures_of_a_saved_fit, fitted
from tests.release.interface import taught
from tests.saved_fits.write import FOLDER as SAVED_FITS

FOLDER = Path(__file__).parent


def _manual():
    return {page.name: examples_of(page) for page in pages_with_examples()}


def _saved_fits():
    paths = sorted(SAVED_FITS.glob(f"version-{FORMAT_VERSION}/*.nc"))
    return {f"{path.parent.name}/{path.name}": figures_of_a_saved_fit(psdash.load(path)) for path in paths}


def _fits():
    return {case: figures_of_a_fit(fitted(case)) for case, (method, *_) in CASES.items() if method not in SAMPLERS}


RECORDS = {"interface": taught, "manual": _manual, "saved-fits": _saved_fits, "fits": _fits}


def recorded(record):
    """Every release's entries of one record, each as (release, key, entry)."""
    paths = sorted(FOLDER.glob(f"*/{record}.json"))
    return [(path.parent.name, *item) for path in paths for item in json.loads(path.read_text("utf-8")).items()]


if __name__ == "__main__":
    for name, make in RECORDS.items():
        path = FOLDER / sys.argv[1] / f"{name}.json"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            lines = [f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in make().items()]
            path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
