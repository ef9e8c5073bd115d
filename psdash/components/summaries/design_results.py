"""What a design achieves: in words, as a curve, site by site, and as files."""

import io
from functools import partial

import panel as pn

from psdash.components.plots.display_units import DisplayUnits
from psdash.components.plots.gain_curve import GainCurve
from psdash.components.theme import Markup, column, control, reveal, row, tag, text_pane
from psdash.core.analysis.design.paired_planner import DesignPair
from psdash.core.analysis.design.result import Design
from psdash.core.analysis.design.site_files import in_own_coordinates
from psdash.core.units import number_text

DOWNLOADS = {"csv": "CSV", "geojson": "GeoJSON", "gpx": "GPX"}
AFTERWARDS = "After the field work, fill in the CSV's values and add it in the Data tab."
NO_GPX = " GPX needs the survey's coordinate system, which is also set there."


class DesignResults(pn.viewable.Viewer):
    def __init__(self) -> None:
        super().__init__()
        self.words, self.table, self.curve = text_pane(), text_pane(), GainCurve()
        self.downloads = {
            format: control(
                pn.widgets.FileDownload,
                label=label,
                filename=f"sites.{format}",
                callback=partial(self._file, format),
                height=30,
            )
            for format, label in DOWNLOADS.items()
        }
        plot = pn.pane.Bokeh(self.curve.figure, sizing_mode="stretch_width", margin=0)
        self.rest = pn.Column(row(*self.downloads.values(), gap=6), self.table, plot, sizing_mode="stretch_width")
        self._design: Design | None = None
        reveal(self.rest, False)

    def show(self, proposal: DesignPair, pinned: int) -> None:
        self._design = design = proposal.design
        self.words.object = _words(proposal, pinned)
        self.curve.show(design)
        located = design.fit.survey.is_on_the_globe
        notes = (tag("div", note, css="warning") for note in design.notes)
        afterwards = tag("p", AFTERWARDS, "" if located else NO_GPX, css="hint")
        self.table.object = tag("div", sites_table(design), *notes, afterwards)
        for format, button in self.downloads.items():
            button.disabled = format == "gpx" and not located
        reveal(self.rest, True)

    def outdate(self) -> None:
        for button in self.downloads.values():
            button.disabled = True

    def clear(self, message: Markup | None) -> None:
        self._design, self.words.object = None, message
        reveal(self.rest, False)

    def _file(self, format: str) -> io.BytesIO:
        return io.BytesIO(self._design.export(format).encode() if self._design else b"")

    def __panel__(self) -> pn.Column:
        return column(self.words, self.rest, width=300)


def _words(proposal: DesignPair, pinned: int) -> Markup:
    design, lines = proposal.design, []
    if pinned:
        rank = int(design.sites["decided"].sum())
        lines.append(f"Pinned site {rank} would gain {design.gain_text(design.sites['gain'][rank])}.")
    if proposal.kriged:
        lines.append(f"By this fit, kriging's sites (orange) would give {design.gain_text(proposal.kriged.gain)}.")
    elif proposal.kriging_refused:
        lines.append(f"Kriging proposes nothing. {proposal.kriging_refused}")
    if design.notes:
        lines.append(f"See the {'warning' if len(design.notes) == 1 else 'warnings'} below the table.")
    return tag("div", tag("p", design.summary()), *(tag("p", tag("b", line)) for line in lines), css="findings")


def sites_table(design: Design) -> Markup:
    survey, sites = design.fit.survey, in_own_coordinates(design.sites, design.fit.survey)
    axes = ["longitude", "latitude"] if survey.came_in_degrees else ["x", "y"]
    resolution = 1e-4 if survey.came_in_degrees else design.area.area**0.5 / 1000
    rows = [tag("tr", *(tag("th", title) for title in ("Site", *axes, "Gain")))]
    for rank, site in sites.iterrows():
        label = tag("td", tag("b", rank), tag("span", "decided", css="hint") if site["decided"] else "")
        places = (
            f"{site[axis]:.5f}" if survey.came_in_degrees else number_text(site[axis], resolution=resolution)
            for axis in axes
        )
        rows.append(tag("tr", label, *(tag("td", text) for text in (*places, design.gain_text(site["gain"])))))
    spacing = f"Proposed sites keep {DisplayUnits.of(survey).length_text(design.min_distance)} from other new ones. "
    key = (spacing if design.min_distance else "") + "Each gain is on top of the sites above it."
    return tag("div", tag("table", *rows, css="sites"), tag("p", key, css="hint"))
