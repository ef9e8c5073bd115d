"""Input past each limit, read in a process of its own under caps on memory and time. For Linux.

python benchmarks/limits.py
"""

import gzip
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import openpyxl
import pandas as pd

MOST_BYTES, MOST_SECONDS = 3 * 10**9, 30
PROGRAM = """
import resource, time, psdash
from psdash.jobs.pool import JobPool
from psdash.jobs.workers import Workers
example, pool = psdash.example_survey(), JobPool(workers=Workers(0))
started = time.perf_counter()
try:
    {call}
except psdash.InputError as error:
    assert any(words in str(error) for words in ("past the limit", "the most is", "would need")), error
    print(f"{{time.perf_counter() - started:5.1f}} s {{resource.getrusage(0).ru_maxrss / 1e3:5.0f}} MB  {{error}}")
else:
    raise SystemExit("not refused")
"""


def cases(folder: Path) -> Iterator[tuple[str, str]]:
    def points(name: str) -> str:
        return f"psdash.read_survey({str(folder / name)!r})"

    def boundary(name: str) -> str:
        return f"psdash.read_survey(example.table, {str(folder / name)!r})"

    with (folder / "large.csv").open("wb") as file:
        file.truncate(5 * 10**9)
    yield "file size", points("large.csv")
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive, archive.open("a.csv", "w") as member:
        for _ in range(100):
            member.write(b"0" * 10**7)
    yield "unpacked zip", points("a.zip")
    (folder / "a.gz").write_bytes(gzip.compress(b"0" * 10**8) * 100)
    yield "unpacked gzip", points("a.gz")
    (folder / "rows.csv").write_bytes(b"x,y,z\n" + b"1,2,3\n" * 30_000_000)
    yield "rows, CSV", points("rows.csv")
    pd.DataFrame({"x": 1, "y": 2, "z": 3}, range(20_000_000), dtype="int8").to_parquet(folder / "rows.parquet")
    yield "rows, Parquet", points("rows.parquet")
    (folder / "rows.json").write_bytes(b'{"features": [' + b'{"type": "Feature"},' * 4_000_000 + b"]}")
    yield "rows, GeoJSON", points("rows.json")
    (folder / "wide.csv").write_bytes(b"1," * 50_000_000)
    yield "columns", points("wide.csv")
    (folder / "cells.csv").write_bytes(b"x,y" + b",z" * 98 + b"\n" + (b"1," * 99 + b"1\n") * 900_000)
    yield "cells, CSV", points("cells.csv")
    book = openpyxl.Workbook()
    for row in range(1, 5000):
        book.active.cell(row, 1, 1), book.active.cell(row, 2, 2), book.active.cell(row, 16_384, 3)
    book.save(folder / "sparse.xlsx")
    yield "cells, Excel", points("sparse.xlsx")
    (folder / "outline.json").write_bytes(b'{"type": "Polygon", "coordinates": [[' + b"[1,2]," * 20_000_000 + b"]]}")
    yield "vertices, GeoJSON", boundary("outline.json")
    (folder / "outline.csv").write_bytes(b"x,y\n" + b"1,2\n" * 2_500_000)
    yield "vertices, CSV", boundary("outline.csv")
    yield "cells of a map", "psdash.fit(example, 'kriging').predict(grid=100_000)"
    yield "cells of a fit", "psdash.fit(example, 'laplace', grid=1000)"
    yield "an absurd grid", "psdash.fit(example, 'laplace', grid=10**7)"
    yield "memory of a fit", "psdash.fit(example, 'mcem', grid=82)"
    yield "fits queued", "[pool.submit(example, 'kriging', {}) for _ in range(21)]"


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))


if __name__ == "__main__":
    failures = 0
    with tempfile.TemporaryDirectory() as temporary:
        for name, call in cases(Path(temporary)):
            command = [sys.executable, "-c", PROGRAM.format(call=call)]
            run = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True)
            failures += bool(run.returncode)
            print(f"{name:<18}", run.stdout.strip("\n") or f"FAILED ({run.returncode}) {run.stderr[-200:]}", flush=True)
    sys.exit(failures)
