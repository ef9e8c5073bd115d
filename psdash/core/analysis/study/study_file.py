"""A study's file: a line of JSON for its plan, and then one for each fit as it ends. docs/studies.md has the format."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import shapely
from pyproj import CRS

from psdash.core.analysis.study.plan import MethodChoice, Plan
from psdash.core.analysis.study.replicate import Replicate
from psdash.core.data.writing import writable_path, write_file
from psdash.core.errors import InputError
from psdash.core.posterior.provenance import software_versions
from psdash.core.simulation.scenario import Scenario

FORMAT, FORMAT_VERSION = "psdash study", 2
GEOMETRIES = ("region", "off_limits")


class StudyFile:
    """Opening one on the file of the same study keeps what it holds, so that only the rest is run."""

    def __init__(self, path: Any, plan: Plan) -> None:
        self.path, self._plan = writable_path(path, "study"), plan
        lines = []
        if self.path.is_file() and self.path.stat().st_size:
            old_header, *lines = _read(self.path)
            self._require_same_study(old_header)
        # Rewriting it drops a line that was cut short, to which the next would be joined.
        write_file(self.path, "".join(map(_line, [_header(plan), *lines])).encode(), "study")
        self.kept = _of_plan(plan, lines)

    def _require_same_study(self, old: dict[str, Any]) -> None:
        new = json.loads(_line(_header(self._plan)))
        changed = [name for name in ("seed", "check_model") if old.get(name) != new[name]]
        # An earlier file leaves out the parts of a scenario that were at their defaults.
        before, now = json.loads(_line(Scenario().as_dict())) | old.get("scenario", {}), new["scenario"]
        changed += [name for name in now | before if before.get(name) != now.get(name)]
        if changed:
            raise InputError(
                f"'{self.path}' holds a study with another {changed[0]}. Choose another name for this one."
            )
        if (made_by := old.get("made_with", {}).get("psdash")) != new["made_with"]["psdash"]:
            raise InputError(
                f"'{self.path}' was begun by psdash {made_by}, whose fits may differ. Choose another name."
            )

    def add(self, replicate: Replicate) -> None:
        try:
            with self.path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(_line(_with_request(self._plan, replicate)))
        except OSError as error:
            raise InputError(
                f"Cannot write '{self.path}': {error.strerror}. Make room, and run the study again to resume it."
            ) from error


def file_name(plan: Plan) -> str:
    """A file name that is the same for all the plans that can resume each other."""
    header = _header(plan)
    identity = [header["scenario"], header["seed"], header["check_model"], header["made_with"]["psdash"]]
    return f"{hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]}.jsonl"


def study_bytes(plan: Plan, replicates: Iterable[Replicate]) -> bytes:
    lines = (_with_request(plan, each) for each in replicates)
    return "".join(map(_line, [_header(plan), *lines])).encode()


def read_study(path: Any) -> tuple[Plan, list[Replicate]]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A study cannot be read from a {type(path).__name__}. Give the path of its file.")
    header, *lines = _read(Path(path).expanduser())
    try:
        parts = header["scenario"]
        parts |= {name: parts[name] and shapely.from_wkb(parts[name]) for name in GEOMETRIES}
        scenario = Scenario.checked(parts | {"crs": parts["crs"] and CRS.from_wkt(parts["crs"])})
        entrants = {label: MethodChoice(*json.loads(key)) for label, key in header["methods"].items()}
        plan = Plan(scenario, entrants, header["surveys"], header["seed"], header["check_model"], header["notes"])
        return plan, _of_plan(plan, lines)
    except (KeyError, TypeError, ValueError, RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"The first line of '{path}' is damaged. Run the study again, under another name.") from error


def _of_plan(plan: Plan, lines: list[dict[str, Any]]) -> list[Replicate]:
    """The file may also hold other methods and more surveys, from earlier runs. Of two tries, the later counts."""
    found = {(line["survey"], line["request"]): line for line in lines}
    keys = {label: entrant.key for label, entrant in plan.entrants.items()}
    return [
        {name: value for name, value in found[number, key].items() if name != "request"} | {"method": label}
        for number in range(plan.surveys)
        for label, key in keys.items()
        if (number, key) in found
    ]


def _with_request(plan: Plan, replicate: Replicate) -> dict[str, Any]:
    """A fit's line says which method and settings made it, so that it is found again under any label."""
    return replicate | {"request": plan.entrants[replicate["method"]].key}


def _header(plan: Plan) -> dict[str, Any]:
    parts = plan.scenario.as_dict()
    parts |= {name: parts[name] and parts[name].wkb_hex for name in GEOMETRIES}
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "made_with": software_versions(),
        "surveys": plan.surveys,
        "seed": plan.seed,
        "check_model": plan.check_model,
        "methods": {label: entrant.key for label, entrant in plan.entrants.items()},
        "notes": list(plan.notes),
        "scenario": parts | {"crs": parts["crs"] and parts["crs"].to_wkt()},
    }


def _line(record: dict[str, Any]) -> str:
    return json.dumps(record) + "\n"


def _read(path: Path) -> list[dict[str, Any]]:
    """A damaged line is left out, so its fit counts as not run."""
    try:
        header, *lines = (_parsed(line) for line in path.read_bytes().splitlines() or [b""])
    except OSError as error:
        raise InputError(f"The study file '{path}' cannot be opened: {error.strerror}. Check the path.") from error
    if header.get("format") != FORMAT:
        raise InputError(f"'{path}' is not a study from psdash, and was left as it is. Choose another file.")
    if header.get("version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"'{path}' was saved by a later psdash. Upgrade to open it.")
    return [header, *(line for line in lines if {"survey", "request"} <= line.keys())]


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}
