"""A quicker way for a page's document to list its models.

Bokeh lists them all again whenever one is added or removed, by reading every property that could hold one. Nearly all
of those are at their defaults, which are slow to look up. Reading only the values that a model has stored takes a
tenth of the time.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.model import Model
from bokeh.model.util import visit_value_and_its_immediate_references

# Where Bokeh keeps the values that were given, and the defaults that are objects of the model's own.
STORES = ("_property_values", "_unstable_default_values", "_unstable_themed_values")
PLAIN = {str, int, float, bool, type(None)}


def list_models_quickly(document: Document | None) -> None:
    """Does nothing under a Bokeh that keeps the values elsewhere."""
    if document is None:
        return
    recompute = document.models.recompute

    def with_quick_roots() -> None:
        for root in document.roots:
            if all(hasattr(root, store) for store in STORES):
                vars(root)["references"] = partial(references, root)
        recompute()

    document.models.recompute = with_quick_roots  # type: ignore[method-assign]


def references(root: Model) -> set[Model]:
    """What `root.references()` gives."""
    found, waiting = set[Model](), [root]
    while waiting:
        if (model := waiting.pop()) not in found:
            found.add(model)
            for value in _stored_values(model):
                if isinstance(value, Model):
                    waiting.append(value)
                elif not (type(value) in PLAIN or (isinstance(value, list | dict) and not value)):
                    visit_value_and_its_immediate_references(value, waiting.append)
    return found


def _stored_values(model: Model) -> Iterable[Any]:
    given, defaults, themed = (getattr(model, store) for store in STORES)
    stored = defaults | themed | given
    return [stored[name] for name in stored.keys() & model.properties_with_refs().keys()]
