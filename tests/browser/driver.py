"""A served dashboard, and the things that an analyst does in it."""

import re
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.helpers import wait_until

# Only turns a hang into a failure: a first fit also compiles the kernels.
PATIENCE_MS = 240_000


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def listening(log, command, port, **options):
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output, **options) as process:
        try:
            wait_until(lambda: _answers(port) or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            yield process
        finally:
            process.kill()


@contextmanager
def serving(log, *arguments):
    """Runs `python -m` with the arguments and a port. Gives the process and its address."""
    port = free_port()
    command = [sys.executable, "-m", *arguments, "--address", "127.0.0.1", "--port", str(port)]
    with listening(log, command, port, cwd=Path(__file__).parents[2]) as process:
        yield process, f"http://127.0.0.1:{port}"


class App:
    """`problems` gathers JavaScript errors, and requests to other hosts, which are blocked."""

    FIRST_TEXT = "Rows in use"

    def __init__(self, page, url):
        self.page, self.url, self.problems = page, url, []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: self.problems.append(error.stack or str(error)))
        page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        page.route(lambda address: not self.is_own(address), self._block)
        page.goto(url)
        self.sees(self.FIRST_TEXT)

    def is_own(self, address):
        return urlsplit(address).netloc == urlsplit(self.url).netloc

    def _block(self, route):
        self.problems.append(f"request to {route.request.url}")
        route.abort()

    def sees(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible(timeout=PATIENCE_MS)

    def upload(self, role, path):
        self.page.locator(f".{role} input[type=file]").set_input_files(path)

    def add(self, role, path):
        """Uploads a file and waits until it is in use. Its name shows sooner, and its arrival opens the Data tab."""
        self.upload(role, path)
        wait_until(lambda: self.listed(f"Remove {path.name}"))

    def upload_galicia(self, data, year=1997):
        self.add("points", data / "galicia" / f"points_{year}.csv")
        self.add("boundary", data / "galicia" / "boundary.geojson")

    def field(self, label):
        return self.page.get_by_label(re.compile(f"^{re.escape(label)}")).locator("visible=true").first

    def choose(self, label, option):
        """A method's option goes on after its name, with a colon and what the method is."""
        if label == "Method":
            option = self.field(label).locator("option", has_text=re.compile(f"^{option}:")).inner_text()
        self.field(label).select_option(label=option)

    def enter(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).press("Enter")

    def press(self, label):
        buttons = self.page.get_by_role("button", name=label).locator("visible=true")
        # "GeoJSON" is not to press "Remove north.geojson".
        buttons.filter(has_not_text=None if label.startswith("Remove") else re.compile("^Remove .*[.]")).first.click()

    def download(self, label, folder):
        with self.page.expect_download(timeout=PATIENCE_MS) as started:
            self.press(label)
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path

    def manage(self, action):
        self.press("Manage")
        self.page.locator(".bk-item").get_by_text(action).click()

    def reload(self):
        self.page.reload()
        self.sees(self.FIRST_TEXT)

    def open_tab(self, title):
        self.page.locator(".bk-tab", has_text=title).click()

    def listed(self, state):
        return self.page.get_by_role("button", name=state).count()

    def run_endless_fit(self):
        self.advanced({"Target effective draws": 10**6, "Most draws": 10**7, "Threads": 1})
        self.press("Run fit")

    def advanced(self, settings):
        self.press("Advanced")
        for label, value in settings.items():
            self.enter(label, value)
        self.press("Advanced")

    def models(self, kind, expression):
        """A JavaScript expression of `model`, for each Bokeh model of a kind. Plots are canvases, with no text."""
        # The document's own list of models keeps removed ones for half a minute.
        return self.page.evaluate(
            f"""kind => Bokeh.documents.flatMap(each => each.roots()).flatMap(root => [...root.references()])
                .filter(model => model.type == kind)
                .map(model => {expression})""",
            kind,
        )

    def source(self, name, column):
        data = f"model.name == {name!r} ? Array.from(model.data[{column!r}] ?? []) : []"
        return [number for found in self.models("ColumnDataSource", data) for number in found]

    def click_map(self, source, place):
        """The map that draws the named source, at a place in its own units."""
        pixel = self.page.evaluate(
            """([name, x, y]) => {
                const view = [...Bokeh.index.all_views()].find(view => view.model.type == "Figure"
                    && view.model.renderers.some(each => each.data_source?.name == name))
                const {left, top} = view.canvas_view.el.getBoundingClientRect()
                return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)]
            }""",
            [source, *map(float, place)],
        )
        self.page.mouse.click(*pixel)

    def colour_bars(self):
        """The range of each colour bar on the page, by its title."""
        return dict(self.models("ColorBar", "[model.title, [model.color_mapper.low, model.color_mapper.high]]"))

    def frames(self):
        """For each plot: its x axis's label, its frame's width and height in pixels, and the spans of its axes."""
        spans = ", ".join(f"model.{axis}_range.end - model.{axis}_range.start" for axis in "xy")
        figures = f"[model.below[0].axis_label, model.inner_width, model.inner_height, {spans}]"
        return [each for each in self.models("Figure", f"{{ try {{ return {figures} }} catch {{}} }}") if each]

    def overflows(self):
        return self.page.evaluate("document.body.scrollWidth > innerWidth || document.body.scrollHeight > innerHeight")


class Report(App):
    """Opened from the disk, with every other request blocked."""

    FIRST_TEXT = "Settings, seed and versions"

    def is_own(self, address):
        return address == self.url

    def assert_every_plot_is_drawn(self):
        self.page.wait_for_selector("body.drawn")
        colours = """[...Bokeh.index.all_views()].filter(view => view.model.type == "Figure").map(view => {
            const {canvas} = view.export("png", false)
            const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data
            return view.has_finished() ? new Set(new Uint32Array(pixels.buffer)).size : 0
        })"""
        wait_until(lambda: min(self.page.evaluate(colours)) > 50, 60)
        assert self.page.locator("figure:not(.print)").count() == self.page.locator("figure:has(canvas)").count()
        assert self.page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return len(self.page.evaluate(colours))

    def first_printed_page(self):
        """Its text, once it has proved to fit on a sheet of A4 within the margins."""
        self.page.emulate_media(media="print")
        first = self.page.locator(".page").first
        assert first.bounding_box()["height"] < (297 - 32) / 25.4 * 96
        return first.inner_text()
