"""psdash as a newcomer gets it: a wheel, in a new environment, with the newest libraries that its bounds allow."""

import os
import subprocess
import sys

import pytest

from tests.browser.driver import free_port, listening
from tests.manual import ROOT


@pytest.mark.slow
def test_a_wheel_installs_without_the_file_of_versions_and_its_page_opens(open_app, tmp_path):
    def uv(*arguments):
        subprocess.run([sys.executable, "-m", "uv", "--quiet", *arguments], cwd=tmp_path, check=True)

    uv("build", "--wheel", "--out-dir", tmp_path, ROOT)
    uv("venv", "--python", sys.executable, "new")
    uv("pip", "install", "--python", "new", "--only-binary", ":all:", *tmp_path.glob("*.whl"))
    program, port = tmp_path / "new" / ("Scripts" if os.name == "nt" else "bin") / "psdash", free_port()
    command = [program, "serve", "--no-browser", "--port", str(port), "--workspace", tmp_path / "fits"]
    with listening(tmp_path / "server.log", command, port, cwd=tmp_path, env=os.environ | {"PYTHONPATH": ""}):
        app = open_app(f"http://127.0.0.1:{port}")
        app.add("points", ROOT / "assets" / "points.csv")
        app.sees("Column 'lead")
        app.page.close()
    assert "Traceback" not in (tmp_path / "server.log").read_text()
