import json

import shapely

from psdash.core.data.files import File
from psdash.projects.editor import Editor
from psdash.projects.library import Library

PDF = File("scan.pdf", b"%PDF-1.7 \x00\x01")


def csv(table, name="points.csv"):
    return File(name, table.to_csv(index=False).encode())


def outline(*bounds, crs="EPSG:32629", name="outline.geojson"):
    shape = shapely.box(*bounds).__geo_interface__
    return File(name, json.dumps(shape | {"crs": {"type": "name", "properties": {"name": crs}}}).encode())


def page_on(library):
    editor = Editor(library, library.project(library.last_opened()))
    editor.show()
    return editor


def after_a_restart(editor):
    return page_on(Library(editor.library.folder))


def survey_of(editor):
    assert editor.shown.attempt.error is None, editor.shown.attempt.error
    return editor.shown.attempt.survey


def said(editor):
    return " ".join(editor.shown.notices)
