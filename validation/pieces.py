"""What the sections share."""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from loky import get_reusable_executor

import psdash
from psdash.core.analysis.study.figures import figure_text

FOLDER = Path(".validation")
# Predictions settle long before the slowest parameter does.
SHORT_CHAINS = {"chains": 2, "target_ess": 100, "max_draws": 700}
SHORT_JOINT_CHAINS = {"chains": 2, "target_ess": 100, "max_draws": 150}
# The profile interval changes no map.
LAPLACE = {"profile": False}


class Section(NamedTuple):
    text: str
    shortfalls: tuple[str, ...] = ()


def studied(name: str, methods: Any, surveys: int, **options: Any) -> psdash.Study:
    """It resumes from its file."""
    FOLDER.mkdir(exist_ok=True)
    study = psdash.study(methods, surveys, path=FOLDER / f"{name}.jsonl", **options)
    print(f"\n{name}\n{study}", flush=True)
    return study


def resumed(name: str, score: Callable[[Any], list[dict[str, Any]]], trials: Iterable[tuple[Any, ...]]) -> pd.DataFrame:
    """The rows that `score` gives for each trial, worked out on all cores. It resumes from its file."""
    FOLDER.mkdir(exist_ok=True)
    path, wanted = FOLDER / f"{name}.jsonl", list(trials)
    lines = path.read_text("utf-8").splitlines() if path.exists() else []
    done = {tuple(trial): rows for trial, rows in map(json.loads, lines)}
    left = [trial for trial in wanted if trial not in done]
    with path.open("a", encoding="utf-8") as file:
        for trial, rows in zip(left, get_reusable_executor().map(score, left), strict=True):
            done[trial] = rows
            print(json.dumps([trial, rows]), file=file, flush=True)
    return pd.DataFrame([row for trial in wanted for row in done[trial]])


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    titles = list(header)
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join(f"| {' | '.join(str(cell) for cell in line)} |" for line in lines)


def figures(row: pd.Series, *names: str) -> list[str]:
    return [figure_text(row, name).replace("-", "−") for name in names]


def number(value: float, places: int = 2) -> str:
    return f"{round(value, places) + 0:.{places}f}".replace("-", "−")


def fitted(row: pd.Series) -> str:
    return f"{row['fitted']:.0f}" + (f", and {row['failed']:.0f} failed" if row["failed"] else "")


def named(label: str) -> str:
    """With its first word, the method, set as code."""
    return re.sub(r"^[\w-]+", r"`\g<0>`", label)
