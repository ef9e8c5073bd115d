"""A design: the sites, what they gain, and how that compares."""

import html
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd
import shapely
import xarray as xr

from psdash.core.analysis.answers.question import side_of
from psdash.core.analysis.design.site_files import WRITERS
from psdash.core.analysis.design.utilities import UTILITIES
from psdash.core.arrays import Array
from psdash.core.data.writing import write_file
from psdash.core.errors import counted, require_known
from psdash.core.posterior.fit import Fit
from psdash.core.units import area_text, number_text


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """Proposed sites and what they gain, made by `psdash.design`.

    Geometries, and `x` and `y`, are in the coordinates of `survey.table`.

    `sites` is indexed by rank, with the `decided` ones first. Each has its `gain` over those before it, and its
    `longitude` and `latitude` where the survey's system is known. `surface` is the gain of one site at each cell, on
    top of the decided ones. `curve` is the total gain by number of sites, for this `design` carried on past its
    budget, and for `space_filling` and `random` ones. `before` is how much there is to gain, where that has a limit.
    """

    fit: Fit
    utility: str
    threshold: float | None
    below: bool
    sites: pd.DataFrame
    surface: xr.DataArray
    curve: pd.DataFrame
    before: float | None
    min_distance: float
    area: shapely.Geometry
    excluded: shapely.Geometry | None
    candidates: Array | None  # the allowed ones, if they came from a list
    notes: list[str]

    @property
    def gain(self) -> float:
        """The gain of all the sites together."""
        return float(self.sites["total_gain"].iloc[-1])

    @property
    def display_factor(self) -> float:
        """Gains are shown as a percentage of what there is to gain, where that has a limit."""
        return 100 / self.before if self.before else 1

    def gain_text(self, gain: float) -> str:
        number, unit = gain * self.display_factor, "%" if self.before else ""
        return f"< 0.001{unit}" if number < 0.001 else number_text(number, 2 if self.before or number < 1 else 3) + unit

    def summary(self) -> str:
        """What the sites are expected to achieve, in words."""
        survey, count = self.fit.survey, len(self.sites)
        sites = counted(count, "new site")
        if not self.before:
            passing = f"{'below' if self.below else 'above'} {survey.with_units(f'{self.threshold:g}')}"
            expected = self.sites["probability"].sum()
            text = f"Of {sites}, {expected:.1f} can be expected to lie {passing}. Counting overlaps once, they score "
            text += self.gain_text(self.gain)
        else:
            scale = f", on the {survey.transform} scale," if survey.transform and self.threshold is None else ""
            text = f"{sites} should lower {UTILITIES[self.utility].lowers}{scale} by {self.gain_text(self.gain)}"
            if self.threshold is not None:
                text += ", from {} to {}".format(
                    *(
                        area_text((self.before - x) * survey.area / survey.region.area, survey.crs)
                        for x in (0, self.gain)
                    )
                )
        others = self.curve.loc[count, ["space_filling", "random"]].dropna()
        if len(others) < 2 or self.sites["decided"].all():
            return f"{text}."
        return "{}. Space-filling sites would give {}, and random ones {}.".format(text, *map(self.gain_text, others))

    def export(self, format: str) -> str:
        """The sites as the text of a "csv", "geojson" or "gpx" file."""
        require_known("format", format, WRITERS)
        sites, survey = self.sites, self.fit.survey
        if "probability" in sites:
            sites = sites.assign(of_lying=f"{side_of(self.below)} {survey.with_units(f'{self.threshold:.10g}')}")
        return WRITERS[format](sites, survey)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the sites to a file whose name ends in .csv, .geojson or .gpx."""
        write_file(path, self.export(Path(path).suffix.lower().removeprefix(".")).encode())

    def __repr__(self) -> str:
        return f"<Design: {counted(len(self.sites), 'site')} by '{self.utility}', from a fit by {self.fit.method}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        table = self.sites.to_html(float_format="{:.7g}".format)
        return (
            f"<p><b>{html.escape(repr(self)[1:-1])}</b></p><p>{html.escape(self.summary())}</p><ul>{notes}</ul>{table}"
        )
