"""Compiles the samplers once, so that the tests' processes do not each do it at the same time."""

import psdash
from tests.helpers import fit_quickly

if __name__ == "__main__":
    for method in ("laplace", "robust", "exact"):
        fit_quickly(psdash.example_survey(), method).predict(grid=4)
