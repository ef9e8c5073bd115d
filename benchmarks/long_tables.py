"""Reading a 50 MB long table as the dashboard does, against changing its slice.

python -m benchmarks.long_tables
"""

import time
from statistics import median

from psdash.core.data.files import File
from psdash.core.data.survey import Survey
from psdash.projects.reader import DataReader
from psdash.projects.state import Choices
from tests.long_export import ANALYTES, long_export

SITES, REPEATS = 58_000, 3


def seconds(reader: DataReader, choices: Choices) -> float:
    started = time.process_time()
    survey = reader.read(choices).result
    assert isinstance(survey, Survey) and len(survey.table) == SITES, survey
    return time.process_time() - started


if __name__ == "__main__":
    table = long_export(SITES)[0]
    file = File("lab.csv", table.to_csv(index=False).encode())
    slices = [{"Parameter": analyte, "Sample Date": year} for analyte in ANALYTES for year in ("2019", "2021")]
    readings, changes = [], []
    for _ in range(REPEATS):
        reader = DataReader()
        readings.append(seconds(reader, Choices(points=file, where=slices[-1])))
        changes += [seconds(reader, Choices(points=file, where=where)) for where in slices]
    first, later = median(readings), median(changes)
    print(f"{len(file.content) / 1e6:.0f} MB, {len(table):,} rows: read in {first:.1f} CPU seconds.")
    print(f"Another slice of {SITES:,} rows takes {later:.2f} s, or {later / first:.3f} of that.")
    print(f"The slowest takes {max(changes) / first:.3f}.")
