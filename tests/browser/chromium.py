"""Finds a Chromium to drive. Run as a module, it fetches one if there is none, or says how to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

# The first draws the same pages with a quarter less work.
PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "chrome")
HOW_TO_GET = (
    "The browser tests need Chromium. Install it (apt install chromium, or python -m playwright install chromium), "
    "or set PSDASH_CHROMIUM to the path of Chrome or Chromium."
)


def find_chromium(playwright):
    candidates = [os.environ.get("PSDASH_CHROMIUM"), *map(shutil.which, PROGRAMS), playwright.chromium.executable_path]
    return next((path for path in candidates if path and Path(path).is_file()), None)


if __name__ == "__main__":
    with sync_playwright() as playwright:
        found = find_chromium(playwright)
    if not found and subprocess.call([sys.executable, "-m", "playwright", "install", "chromium"]):
        print(HOW_TO_GET)
