"""Runs every study, and rewrites docs/validation.md. It fails if a bar is missed."""

import argparse
import re
import shutil
import sys
from pathlib import Path

from validation import (
    answers,
    coverage,
    diggle,
    failures,
    families,
    gamerman,
    montenegro,
    other_methods,
    real_fields,
    robust_on_models,
    skewed_fields,
)
from validation.pieces import FOLDER, SHORT_CHAINS, SHORT_JOINT_CHAINS, Section

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
INTRODUCTION = f"""\
# Validation

<!-- Written by `make validate` from validation/. Change that, not this page. -->

How well the methods recover a known truth. `make validate` runs these [studies](studies.md#the-scores), each from fixed
seeds, and rewrites this page. Intervals are 95%, and ± is one Monte Carlo standard error.
[Accuracy and speed](accuracy-and-speed.md) has the agreement with other software on real data, and the scenarios of Pati,
Reich and Dunson.

To keep the time down, the samplers run two chains of at most {SHORT_CHAINS["max_draws"]} draws, or {SHORT_JOINT_CHAINS["max_draws"]} under the log link and with two
fields; on the real fields, `exact` and `discrete` make 300. That is far short of the defaults, and most such fits fail their check of R-hat.
"""

# In the page's order, each with the heading that it starts with.
SECTIONS = {
    "real-fields": (real_fields, "Real fields"),
    "skewed-fields": (skewed_fields, skewed_fields.HEADING),
    "other-methods": (other_methods, other_methods.HEADING),
    "answers": (answers, answers.HEADING),
    "families": (families, families.HEADING),
    "robust": (robust_on_models, "`robust` on the papers' models"),
    "own-models": (coverage, "Every method, on its own model"),
    "failures": (failures, "Where the models fail"),
    "diggle": (diggle, "Diggle, Menezes and Su"),
    "gamerman": (gamerman, "Silva and Gamerman"),
    "montenegro": (montenegro, "Silva and Montenegro"),
}


def on_the_page(heading: str) -> Section:
    """A section as it stands, for a run that does not make it again."""
    found = re.search(rf"^## {re.escape(heading)}\n.*?(?=\n^## |\Z)", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return Section(found[0] if found else "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", action="store_true", help=f"leave the fits in {FOLDER}, for the next run to reuse")
    parser.add_argument(
        "--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="leave the other sections as they are"
    )
    arguments = parser.parse_args()
    FOLDER.mkdir(exist_ok=True)
    made = {name: module.section() for name, (module, _) in SECTIONS.items() if name in arguments.only}
    sections = [made.get(name) or on_the_page(heading) for name, (_, heading) in SECTIONS.items()]
    PAGE.write_text("\n".join([INTRODUCTION, *(each.text for each in sections if each.text)]), "utf-8", newline="\n")
    if not arguments.keep:
        shutil.rmtree(FOLDER)
    sys.exit("\n".join(text for each in sections for text in each.shortfalls) or 0)
