"""An earlier commit beside the working tree, each in a process of its own, so that one run gives their ratio."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
RELEASE = "1209d7c"


def installed(commit: str) -> Path:
    """A folder with that commit's package. It is kept under build/, and so are its compiled kernels."""
    folder = ROOT / "build" / "commits" / commit
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit, "psdash"], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder


def in_tree(tree: Path) -> dict[str, Any]:
    """The options that make a Python subprocess import psdash from that tree, and the benchmarks from this one."""
    return {"cwd": tree, "env": os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(ROOT)])}}


class Worker:
    """Calls the functions of one benchmark module in another process. Arguments and results travel as JSON."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process

    def __call__(self, function: str, *arguments: Any) -> Any:
        print(json.dumps([function, arguments]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


@contextmanager
def worker(tree: Path, module: str) -> Iterator[Worker]:
    command = [sys.executable, "-m", "benchmarks.two_trees", module]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **in_tree(tree)) as process:
        yield Worker(process)


def print_heading(title: str, commit: str) -> None:
    print(f"{title:<44}{commit:>9}{'now':>9}{'ratio':>7}")


def print_row(name: str, before: float, now: float) -> None:
    print(f"{name:<44}{before:>9.2f}{now:>9.2f}{now / before:>7.2f}", flush=True)


def _answer_calls(module: str) -> None:
    functions = import_module(module)
    for line in sys.stdin:
        name, arguments = json.loads(line)
        print(json.dumps(getattr(functions, name)(*arguments)), flush=True)


if __name__ == "__main__":
    _answer_calls(sys.argv[1])
