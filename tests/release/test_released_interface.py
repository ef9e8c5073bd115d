"""A program written against a release keeps working."""

import pytest

from tests.manual import examples_of, pages_with_examples, run_examples
from tests.release import interface
from tests.release.record import recorded

# Public by their spelling, but named nowhere in the released manual.
UNDOCUMENTED = {
    "psdash.Fit": {"fields"},
    "psdash.core.methods.kriging.KrigingSettings": {"chosen_algebra", "link", "parameter_names"},
}
NEW_ARGUMENT_KINDS = ("VAR_KEYWORD", "VAR_POSITIONAL")


def released(part):
    return [item for _, name, entries in recorded("interface") if name == part for item in entries.items()]


def positional(arguments):
    return [name for name, how in arguments.items() if how.startswith("POSITIONAL")]


def test_functions_keep_their_arguments_in_order_with_their_defaults():
    functions = interface.functions()
    for path, before in released("functions"):
        if path == "psdash.components.dashboard.page":  # no manual has shown it
            continue
        now = functions[path]
        assert {name: now.get(name) for name in before} == before, path
        assert positional(now)[: len(positional(before))] == positional(before), path
        added = [how for name, how in now.items() if name not in before and not how.startswith(NEW_ARGUMENT_KINDS)]
        assert not any(how.endswith("required") for how in added), path


def test_classes_keep_their_attributes():
    attributes = interface.attributes()
    for path, before in released("attributes"):
        assert set(before) - UNDOCUMENTED.get(path, set()) <= set(attributes[path]), path


@pytest.mark.parametrize("part", ["settings", "flags"])
def test_settings_and_flags_keep_their_defaults_and_choices(part):
    owners = getattr(interface, part)()
    for owner, options in released(part):
        for name, before in options.items():
            now = owners[owner][name]
            assert set(before["choices"]) <= set(now["choices"]), (owner, name)
            assert now | {"choices": []} == before | {"choices": []}, (owner, name)


def rewritten_pages():
    """Released examples that no page of today has unchanged. tests/test_docs.py runs all the others."""
    current = [examples_of(page) for page in pages_with_examples()]
    return [
        pytest.param(examples, id=f"{release}/{page}")
        for release, page, examples in recorded("manual")
        if examples not in current
    ]


@pytest.mark.slow
@pytest.mark.parametrize("examples", rewritten_pages())
def test_a_released_manuals_examples_run_unchanged(examples, manual_folder):
    names = run_examples(examples)
    assert "verdict" not in names or names["verdict"].favours == "high"
