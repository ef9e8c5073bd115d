"""A program written against a release keeps working."""

import pytest

from tests.manual import examples_of, pages_with_examples, run_examples
from tests.release.interface import offered
from tests.release.record import recorded


def test_the_names_that_a_released_manual_teaches_are_still_there():
    now = offered()
    lost = {path: set(names) - set(now[path]) for _, path, names in recorded("interface")}
    assert {path: names for path, names in lost.items() if names} == {}


def rewritten_pages():
    """Released examples that no page of today has unchanged. tests/test_docs.py runs all the others.

    The architecture page is for those who work on psdash, and the modules that it imports are no part of a release.
    """
    current = [examples_of(page) for page in pages_with_examples()]
    return [
        pytest.param(examples, id=f"{release}/{page}")
        for release, page, examples in recorded("manual")
        if examples not in current and page != "architecture.md"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("examples", rewritten_pages())
def test_a_released_manuals_examples_run_unchanged(examples, manual_folder):
    names = run_examples(examples)
    assert "verdict" not in names or names["verdict"].favours == "high"
