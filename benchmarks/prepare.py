"""Time and peak memory of `prepare`, from a text file to a GeoPackage, at two sizes.

Run by `scripts/benchmark-prepare`. It fails if a million rows take 1.5 GB, or over twelve times as
long as a tenth of them.
"""

import datetime
import json
import random
import subprocess
import sys
from pathlib import Path

SIZES = (100_000, 1_000_000)
MOST_BYTES, MOST_RATIO = 1.5e9, 12


def laboratory(rows, rng):
    """Five variables at 500 wells, with mixed units and non-detects."""
    yield "Well,Easting,Northing,Date,Parameter,Result,Unit\n"
    for row in range(rows):
        well, day = row // 5 % 500, datetime.date(2000, 1, 1) + datetime.timedelta(row // 2500)
        result = "<0.5" if rng.random() < 0.2 else f"{rng.lognormvariate(2, 1):.3f}"
        unit = "mg/l" if rng.random() < 0.1 else "ug/l"
        place = f"{500_000 + well % 25 * 40},{5_500_000 + well // 25 * 40}"
        yield f"MW-{well},{place},{day},Analyte {row % 5},{result},{unit}\n"


def track(rows, rng):
    """The hardest case, in which no cell repeats another."""
    yield "lon,lat,time,value\n"
    for row in range(rows):
        time = datetime.datetime(2020, 1, 1) + datetime.timedelta(seconds=7 * row)
        place = f"{rng.uniform(0, 360):.6f},{rng.uniform(-60, 60):.6f}"
        yield f"{place},{time.isoformat()},{rng.gauss(10, 3):.6f}\n"


def measure(table, rows, folder):
    path = folder / f"{table.__name__}_{rows}.csv"
    with path.open("w") as file:
        file.writelines(table(rows, random.Random(1)))
    parameters = {"INPUT": str(path), "OUTPUT": str(path.with_suffix(".gpkg"))}
    job = {"algorithm": "prepare", "parameters": parameters, "cancel_after": None}
    script = Path(__file__).with_name("measure.py")
    found = json.loads(subprocess.check_output([sys.executable, script, json.dumps(job)]))
    print(
        f"{table.__name__}, {rows:,} rows: {found['seconds']:.1f} s, {found['bytes'] / 1e9:.2f} GB"
    )
    return found


def main():
    is_within = True
    for table in (laboratory, track):
        small, large = (measure(table, rows, Path(sys.argv[1])) for rows in SIZES)
        ratio = large["seconds"] / small["seconds"]
        print(f"Ten times the rows take {ratio:.1f} times as long.", flush=True)
        is_within &= large["bytes"] < MOST_BYTES and ratio <= MOST_RATIO
    sys.exit(not is_within)


main()
