"""Finding the examples in the manual's pages, and running them."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import psdash
from psdash.cli import main
from tests.long_export import long_export

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"```(python|sh)\n(.*?)```", re.DOTALL)


def examples_of(page):
    """A page's examples in order, each as [language, code]."""
    return [list(example) for example in EXAMPLE.findall(page.read_text("utf-8"))]


def pages_with_examples():
    """The two pages that start servers and notebooks are left to the browser tests."""
    return [page for page in PAGES if examples_of(page) and page.stem not in ("hosting", "jupyterlab")]


def write_covariate_files():
    """Writes the layer that the page on covariates reads."""
    x, y = np.mgrid[0:60_000:2000, 0:50_000:2000].reshape(2, -1)
    pd.DataFrame({"x": x, "y": y, "dist": x / 1000, "soil": 1 + (y > 24_000)}).to_csv("layers.csv", index=False)


def run_examples(examples):
    """Runs one page's examples in the current folder, and returns the variables that they made."""
    shutil.copytree(ROOT / "assets", "assets")
    write_covariate_files()
    long_export()[0].to_csv("results.csv", index=False)
    names = {"psdash": psdash, "survey": psdash.example_survey()}
    for language, block in examples:
        if language == "python":
            exec(block, names)
            continue
        for line in re.findall(r"^psdash (.*)", block, re.MULTILINE):
            assert main(shlex.split(line)) == 0, line
    return names
