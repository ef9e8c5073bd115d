"""A doubt that moves the answer stops it until it is settled. One that does not is only a note."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import psdash
from psdash.cli import main
from psdash.core.data.files import File
from psdash.core.data.reading.options import OPTIONS
from psdash.projects.reader import DataReader
from psdash.projects.starting import choices_of
from psdash.projects.state import Choices
from tests.helpers import asked, fit_quickly
from tests.projects.helpers import csv

N = 120
RNG = np.random.default_rng(1)
SITES = pd.DataFrame({"x": RNG.uniform(5e5, 5.1e5, N).round(), "y": RNG.uniform(47e5, 47.1e5, N).round()})
SITES["zinc"] = np.exp(2 + 0.5 * np.sin(SITES["x"] / 1500) + RNG.normal(0, 0.3, N)).round(2)
THIRD, TYPICAL = SITES.index % 3 == 0, SITES.index == (SITES["zinc"] - SITES["zinc"].mean()).abs().idxmin()


def doubtful(matters):
    """The rows in doubt, and the values: a third that are far too high, or one that is typical."""
    return (THIRD, SITES["zinc"] * np.where(THIRD, 4, 1)) if matters else (TYPICAL, SITES["zinc"])


def twice(column, labels):
    def case(matters):
        second = SITES.assign(zinc=SITES["zinc"] * (2 if matters else 1.002))
        return pd.concat([SITES.assign(**{column: labels[0]}), second.assign(**{column: labels[1]})]), {}

    return case


def campaigns(matters):
    return SITES.assign(campaign=np.where(THIRD, "spring", "autumn"), zinc=doubtful(matters)[1]), {}


def rejected(matters):
    rows, zinc = doubtful(matters)
    return SITES.assign(zinc=zinc, Qualifier=np.where(rows, "R", "")), {}


def hidden_rows(matters):
    rows, zinc = doubtful(matters)
    book = openpyxl.Workbook()
    for row in [list(SITES), *SITES.assign(zinc=zinc).to_numpy().tolist()]:
        book.active.append(row)
    for position in np.flatnonzero(rows):
        book.active.row_dimensions[position + 2].hidden = True
    book.save(content := io.BytesIO())
    return File("book.xlsx", content.getvalue()), {}


def no_limit(matters):
    return SITES.assign(zinc=SITES["zinc"].astype(str).mask(doubtful(matters)[0], "ND")), {}


def minus_nine(matters):
    values = SITES["zinc"] if matters else 20 * (SITES["zinc"] - 8) - 9
    return SITES.assign(zinc=values.mask(THIRD if matters else SITES.index < 3, -9)), {}


def unlisted_zeros(matters):
    hauls = SITES.rename(columns={"zinc": "catch (kg)"})
    rows = [hauls.assign(species="Haddock"), hauls[~doubtful(matters)[0]].assign(species="Cod")]
    return pd.concat(rows), {"value": "catch (kg)", "where": {"species": "Cod"}}


def spelled(chosen, other):
    def case(matters):
        rows, zinc = doubtful(matters)
        both = [SITES.assign(zinc=zinc, Parameter=np.where(rows, other, chosen)), SITES.assign(Parameter="Tin")]
        return pd.concat(both), {"where": {"Parameter": chosen}}

    return case


def layer_of_two_dates(matters):
    x, y = np.mgrid[499_000:511_500:500, 4_699_000:4_711_500:500].reshape(2, -1)
    first = pd.DataFrame({"x": x, "y": y, "rain": np.sin(x / 1500)})
    second = first.assign(rain=np.cos(y / 900) if matters else first["rain"] + 0.001)
    layer = pd.concat([first.assign(date="2020-01-01"), second.assign(date="2021-01-01")])
    western = SITES[(np.sin(SITES["x"] / 1500) > 0) | (SITES.index % 5 == 0)]
    return western, {"covariates": ["rain"], "layers": layer}


def far_site(matters):
    """The region grows to hold a site that is kept, so with no boundary it always matters."""
    rows = pd.concat([SITES, pd.DataFrame({"x": [5_000_000], "y": [4_705_000], "zinc": [90]})], ignore_index=True)
    return rows, {} if matters else {"boundary": shapely.box(5e5, 47e5, 5.1e5, 47.1e5)}


DOUBTS = {
    "years": twice("year", [2010, 2020]),
    "depths": twice("depth", [0, 50]),
    "campaigns": campaigns,
    "rejected": rejected,
    "hidden rows": hidden_rows,
    "no limit": no_limit,
    "-9": minus_nine,
    "unlisted zeros": unlisted_zeros,
    "a full stop": spelled("Zinc", "Zinc."),
    "a width": spelled("PM10", "\uff30\uff2d10"),
    "an accent's form": spelled("Ars\u00e9nic", "Arse\u0301nic"),
    "a layer's dates": layer_of_two_dates,
    "a far site": far_site,
}


def read(doubt, matters, **choice):
    points, options = DOUBTS[doubt](matters)
    return psdash.read_survey(points, **{"value": "zinc", "crs": "local"} | options | choice)


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_that_moves_the_answer_is_asked_and_each_choice_settles_it(doubt):
    question = asked(read, doubt, True)
    assert len(question.remedies) >= 2 and len({each.figure for each in question.remedies}) >= 2
    for remedy in question.remedies:
        survey = read(doubt, True, **{remedy.change: remedy.to})
        assert question.code not in [each.code for each in survey.findings if each.is_caution]


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_that_does_not_move_the_answer_asks_nothing(doubt):
    assert [each for each in read(doubt, False).findings if each.is_caution] == []


@pytest.mark.parametrize(
    ("doubt", "choice", "values"),
    [
        ("-9", {"missing": "usual; -9"}, SITES["zinc"][~THIRD]),
        ("rejected", {"rejected": "drop"}, SITES["zinc"][~THIRD]),
        ("unlisted zeros", {"absent": "zero"}, SITES["zinc"].mask(THIRD, 0)),
        ("a full stop", {"unclear_labels": "keep"}, doubtful(True)[1]),
        ("years", {"pool": "year"}, [*SITES["zinc"], *2 * SITES["zinc"]]),
    ],
)
def test_a_choice_gives_the_values_that_it_names(doubt, choice, values):
    assert sorted(read(doubt, True, **choice).table["value"]) == pytest.approx(sorted(values))


def test_the_dashboard_and_the_command_line_ask_the_same_question(tmp_path, capsys):
    points, question = rejected(True)[0], asked(read, "rejected", True)
    attempt = DataReader().read(choices_of({"points": csv(points), "value": "zinc"}))
    assert attempt.survey is None and attempt.error.question.remedies == question.remedies
    points.to_csv(path := tmp_path / "lab.csv", index=False)
    assert main(["fit", str(path), "--value", "zinc"]) == 2
    assert f"(mean about {question.remedies[0].figure}): --rejected=drop" in capsys.readouterr().err
    assert main(["inspect", str(path), "--value", "zinc", "--rejected=drop", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n"] == N - THIRD.sum()


def test_a_note_does_not_reach_the_client():
    fit = fit_quickly(read("depths", False), "kriging")
    assert any("'depth'" in note for note in fit.survey.notes) and fit.cautions == fit.alarms


def test_a_declared_option_is_a_keyword_a_flag_and_a_projects_field(capsys):
    with pytest.raises(SystemExit):
        main(["inspect", "--help"])
    flags = capsys.readouterr().out
    for name in OPTIONS:
        assert f"\n{name}\n" in psdash.read_survey.__doc__ and f"--{name.replace('_', '-')}" in flags
        assert hasattr(Choices(), name)
