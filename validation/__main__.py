"""Runs every study, and rewrites its section of the manual. It fails, and says why, if a method falls short."""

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
from validation.pieces import FOLDER

DOCS = Path(__file__).parents[1] / "docs"
PAGES = (DOCS / "validation.md", DOCS / "appendix.md")
STUDIES = {
    "real-fields": real_fields,
    "skewed-fields": skewed_fields,
    "other-methods": other_methods,
    "answers": answers,
    "families": families,
    "robust": robust_on_models,
    "own-models": coverage,
    "failures": failures,
    "diggle": diggle,
    "gamerman": gamerman,
    "montenegro": montenegro,
}


def rewrite(section: str) -> None:
    """Puts the section in the place of the one with the same heading, on whichever page has that."""
    heading = section.partition("\n")[0]
    old = re.compile(rf"^{re.escape(heading)}\n.*?(?=\n^## |\Z)", re.DOTALL | re.MULTILINE)
    for page in PAGES:
        text, count = old.subn(lambda _: section, page.read_text("utf-8"))
        if count:
            page.write_text(text, "utf-8", newline="\n")
            return
    raise LookupError(f"No page has the heading {heading!r}. Add it where the section should go.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", action="store_true", help=f"leave the fits in {FOLDER}, for the next run to reuse")
    parser.add_argument(
        "--only", nargs="+", choices=STUDIES, default=STUDIES, help="leave the other sections as they are"
    )
    arguments = parser.parse_args()
    FOLDER.mkdir(exist_ok=True)
    sections = [STUDIES[name].section() for name in arguments.only]
    for section in sections:
        rewrite(section.text)
    if not arguments.keep:
        shutil.rmtree(FOLDER)
    sys.exit("\n".join(text for each in sections for text in each.shortfalls) or 0)
