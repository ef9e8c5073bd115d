"""What a sheet shows and what it holds, in each of the three formats."""

import io
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xlwt

import psdash
from psdash.core.data.files import File
from tests.helpers import noted

NAMES = ["x", "y", "date", "carbon"]
OFFICE = "urn:oasis:names:tc:opendocument:xmlns"


def xlsx(rows):
    sheet = (book := openpyxl.Workbook()).active
    for row in rows:
        sheet.append(row)
    for number in range(2, len(rows) + 1):
        sheet.cell(number, 4).number_format = "0.0%"
        for column in (1, 2) if number % 2 == 0 else ():
            sheet.merge_cells(start_row=number, end_row=number + 1, start_column=column, end_column=column)
    sheet.row_dimensions[4].hidden = sheet.row_dimensions[5].hidden = True
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("Data")
    styles = [xlwt.easyxf(num_format_str=each) for each in ("General", "General", "DD/MM/YYYY", "0.0%")]
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if number and column < 2 and cell is not None:
                sheet.write_merge(number, number + 1, column, column, cell)
            elif cell is not None:
                sheet.write(number, column, cell, styles[column])
    sheet.row(3).hidden = sheet.row(4).hidden = True
    book.save(content := io.BytesIO())
    return content.getvalue()


def opendocument(body, start=""):
    spaces = " ".join(f'xmlns:{name}="{OFFICE}:{name}:1.0"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f'{start}<office:document {spaces}><table:table table:name="Data">{body}</table:table></office:document>',
        )
    return content.getvalue()


def ods(rows):
    def cell(value, column):
        if value is None:
            return "<table:covered-table-cell/>"
        if isinstance(value, str):
            remark = "<office:annotation><text:p>checked</text:p></office:annotation>"
            text = f"<text:p>{value.replace('<', '&lt;')}</text:p>"
            return f'<table:table-cell office:value-type="string">{remark}{text}</table:table-cell>'
        if isinstance(value, datetime):
            return f'<table:table-cell office:value-type="date" office:date-value="{value.date()}"/>'
        kind = '"percentage"' if column == 3 else '"float" table:number-rows-spanned="2"'
        return f'<table:table-cell office:value-type={kind} office:value="{value}"/>'

    rest = '<table:table-cell table:number-columns-repeated="16000"/>'
    shown = ["collapse" if number in (3, 4) else "visible" for number in range(len(rows))]
    body = [
        f'<table:table-row table:visibility="{each}">{"".join(map(cell, row, range(4)))}{rest}</table:table-row>'
        for row, each in zip(rows, shown, strict=True)
    ]
    return opendocument(
        "".join(body) + f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table-row>'
    )


def two_visits(table):
    """The coordinates stand once for both rows of a site."""
    rows = [NAMES]
    for x, y, zinc in table.to_numpy().tolist():
        rows += [[x, y, datetime(2020, 3, 4), zinc / 100], [None, None, datetime(2021, 3, 4), zinc / 50]]
    return rows


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_merged_cells_dates_hidden_rows_and_percentages(table, save):
    rows = two_visits(table)
    fractions = psdash.read_survey(File("book", save(rows)), where={"date": "2021-03-04"})
    np.testing.assert_allclose(fractions.table, table.assign(zinc=table["zinc"] / 50))
    assert fractions.units == "fraction" and noted(fractions, "hides", "(rows 4, 5)")

    rows[2][3] = "<0.5"
    shown = psdash.read_survey(File("book", save(rows)), where={"date": 2021}, hidden_rows="drop")
    np.testing.assert_allclose(shown.table["value"], [0.25, *2 * table["zinc"][2:]])
    assert shown.units == "%" and not noted(shown, "Warning")


def test_a_few_formulas_with_no_value_are_refused_too(table):
    rows = two_visits(table)
    rows[7][3] = "=D7*2"
    with pytest.raises(psdash.InputError, match=r"'carbon' holds formulas with no saved values \(row 8\)"):
        psdash.read_survey(File("book", xlsx(rows)))


@pytest.mark.parametrize(
    ("rows", "columns", "unit"), [(10**9, 1, "rows"), (1, 10**9, "columns"), (10**6, 1000, "cells")]
)
def test_repeats_in_an_opendocument_sheet_are_counted_before_they_are_made(rows, columns, unit):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" office:value-type="float" office:value="1"/>'
    with pytest.raises(psdash.InputError, match=rf"past the limit of [\d,]+ {unit}"):
        psdash.read_survey(
            File("book", opendocument(f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'))
        )


def test_an_opendocument_sheet_has_no_other_file_read(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("hidden")
    body = "<table:table-row><table:table-cell><text:p>&e;</text:p></table:table-cell></table:table-row>"
    with pytest.raises(psdash.InputError, match="EntitiesForbidden") as refusal:
        psdash.read_survey(File("book", opendocument(body, f'<!DOCTYPE a [<!ENTITY e SYSTEM "{secret.as_uri()}">]>')))
    assert "hidden" not in str(refusal.value)


@pytest.mark.parametrize("shown", ["#N/A", "#DIV/0!", "#WERT!", "Err:502"])
def test_an_error_that_opendocument_stores_as_zero_is_missing(table, shown):
    def cell(value, text):
        kind = f'"float" office:value="{value}"' if value is not None else '"string"'
        return f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"

    rows = [[cell(None, name) for name in table], *([cell(each, each) for each in row] for row in table.to_numpy())]
    rows[1][2] = cell(0, shown)
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    np.testing.assert_array_equal(psdash.read_survey(File("book", opendocument(body))).table, table[1:])
