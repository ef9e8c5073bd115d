"""The names at the head of a GeoEAS file, which is also GSLIB's format."""

import re

from psdash.core.data.measures import parse_unit
from psdash.core.data.reading.read_state import ReadState
from psdash.core.data.reading.readers.headers import is_data


def geoeas_names(lines: list[str], reading: ReadState) -> list[str]:
    """A line may go on after the name with a unit, or after a wide gap with a description."""
    whole, short = [" ".join(line.split()) for line in lines], []
    for line in lines:
        name, *rest = re.split(r"\s{2,}|\t", line.strip())
        first, *others = name.split() or [""]
        unit = next((word.strip("()[],") for word in " ".join([*others, *rest]).split()[:2] if word != "in"), "")
        has_unit = parse_unit(unit).is_known and unit.lower() not in ("s", "t", "k", "h", "day")
        short.append((first if has_unit else name, unit if has_unit else None))
    if len({name for name, _ in short}) < len(short):
        return whole
    reading.units |= {
        each: unit for long, (name, unit) in zip(whole, short, strict=True) if unit for each in (name, long)
    }
    reading.short_names = {long: name for long, (name, _) in zip(whole, short, strict=True) if long != name}
    return [name for name, _ in short]


def geoeas_lines(lines: list[str]) -> list[str]:
    """The lines that name the columns of a GeoEAS file.

    After a title come the number of columns, and then each one's name on a line of its own.
    """
    if len(lines) < 3 or not (match := re.fullmatch(r"\s*(\d{1,4})(\s[-+\d\s.eE]*)?", lines[1])):
        return []
    names = lines[2:][: int(match[1])]
    first = next((line.split() for line in lines[2 + len(names) :] if line.strip()), [])
    fits = len(first) == len(names) > 1 and is_data(first) and not any(is_data(name.split()) for name in names[:2])
    return names if fits else []
