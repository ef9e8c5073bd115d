"""Runs every study, and rewrites docs/validation.md. It fails if a bar is missed."""

import argparse
import shutil
import sys
from pathlib import Path

from validation import coverage, diggle, failures, gamerman, montenegro
from validation.pieces import FOLDER, SHORT_CHAINS, SHORT_JOINT_CHAINS

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
INTRODUCTION = f"""\
# Validation

<!-- Written by `make validate` from validation/. Change that, not this page. -->

How well the methods recover a known truth. `make validate` runs these [studies](studies.md#the-scores), each from seed 0,
and rewrites this page. Intervals are 95%, and ± is one Monte Carlo standard error.
[Accuracy and speed](accuracy-and-speed.md) has the agreement with other software on real data, and the scenarios of Pati,
Reich and Dunson.

To keep the time down, the samplers run two chains of at most {SHORT_CHAINS["max_draws"]} draws, or {SHORT_JOINT_CHAINS["max_draws"]} under the log link and with two
fields. That is far short of the defaults, and most such fits fail their check of R-hat.
"""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", action="store_true", help=f"leave the fits in {FOLDER}, for the next run to reuse")
    keep = parser.parse_args().keep
    FOLDER.mkdir(exist_ok=True)
    sections = [each.section() for each in (coverage, failures, diggle, gamerman, montenegro)]
    PAGE.write_text("\n".join([INTRODUCTION, *(each.text for each in sections)]), "utf-8", newline="\n")
    if not keep:
        shutil.rmtree(FOLDER)
    sys.exit("\n".join(text for each in sections for text in each.shortfalls) or 0)
