"""What an analyst waits for in Chromium, timed here and at an earlier commit in one run.

    python -m benchmarks.page_journeys [--against 1209d7c] [--rounds 3]

Each tree's server fits the built-in example by `laplace`. Then, in turns, each one's page is loaded again, each tab is
opened, and a map's layer is changed. A step ends when the server and the browser have both fallen quiet, and its
figure is the CPU time of the two together, as the median of the rounds. A first round is not counted.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
from playwright.sync_api import Browser, sync_playwright

from benchmarks.two_trees import RELEASE, ROOT, in_tree, installed, print_heading, print_row
from tests.browser.chromium import find_chromium
from tests.browser.conftest import QUIET
from tests.browser.driver import App, free_port, listening

LAYERS = ("Uncertainty", "Sampling intensity", "Difference from kriging", "Prediction")
RELOAD, LAYER = "Reload", "Changing a layer"
# The server and the browser are quiet once they use less than this share of a core for so long.
QUIET_SHARE, QUIET_SECONDS = 0.3, 0.6


class Meter:
    """The CPU time of a page's server and of this process's browser."""

    def __init__(self, app: App, server: subprocess.Popen[bytes]) -> None:
        self.app, self.server, self._seen = app, psutil.Process(server.pid), dict[int, float]()

    def read(self) -> pd.Series:
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if "chrom" in process.name().lower():
                    self._seen[process.pid] = sum(process.cpu_times()[:2])
        return pd.Series({"server": sum(self.server.cpu_times()[:2]), "browser": sum(self._seen.values())})

    def when_quiet(self) -> pd.Series:
        before = self.read()
        while True:
            self.app.page.wait_for_timeout(1000 * QUIET_SECONDS)
            if (now := self.read()).sum() - before.sum() < QUIET_SHARE * QUIET_SECONDS:
                return before
            before = now

    def cost(self, step: Callable[[], object]) -> pd.Series:
        before = self.read()
        step()
        return self.when_quiet() - before


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(playwright), args=QUIET)


@contextmanager
def fitted_page(tree: Path, browser: Browser) -> Iterator[Meter]:
    with tempfile.TemporaryDirectory() as folder:
        port = free_port()
        command = [sys.executable, "-m", "psdash", "serve", "--no-browser", "--workspace", folder, "--port", str(port)]
        with listening(Path(folder) / "log", command, port, **in_tree(tree)) as server:
            app = App(browser.new_page(viewport={"width": 1366, "height": 768}), f"http://127.0.0.1:{port}")
            app.page.unroute_all()  # watching requests would switch the browser's cache off
            laplace = app.field("Method").locator("option", has_text=re.compile("^laplace"))
            app.field("Method").select_option(label=laplace.inner_text())
            app.press("Run fit")
            app.sees("Finished in")
            (meter := Meter(app, server)).when_quiet()
            app.page.goto("about:blank")
            yield meter


def one_round(meter: Meter) -> pd.DataFrame:
    app = meter.app
    costs = {RELOAD: meter.cost(lambda: app.page.goto(app.url))}
    for title in app.page.locator(".bk-tab").all_inner_texts()[1:]:
        costs[f"First look at {title}"] = meter.cost(lambda title=title: app.open_tab(title))
    meter.cost(lambda: app.open_tab("Maps"))
    picker = app.field("Left map").element_handle()
    changes = [meter.cost(lambda layer=layer: picker.select_option(label=layer)) for layer in LAYERS]
    meter.cost(lambda: app.page.goto("about:blank"))  # so that it takes no time from the other tree's page
    return pd.DataFrame(costs | {LAYER: sum(changes) / len(changes)}).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", default=RELEASE)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with (
        chromium() as browser,
        fitted_page(installed(arguments.against), browser) as earlier,
        fitted_page(ROOT, browser) as present,
    ):
        rounds = [[one_round(meter).sum(axis=1) for meter in (earlier, present)] for _ in range(1 + arguments.rounds)]
    before, now = (pd.concat(own, axis=1).median(axis=1) for own in zip(*rounds[1:], strict=True))
    print_heading("CPU seconds, server and browser", arguments.against)
    for step in now.index:
        print_row(step, before.get(step, float("nan")), now[step])
    print_row("Reload and every first look", before.drop(LAYER).sum(), now.drop(LAYER).sum())


if __name__ == "__main__":
    main()
