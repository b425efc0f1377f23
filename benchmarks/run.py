"""The benchmark. Start it with scripts/benchmark, naming parts or none for all.

Our times run from opening the layer to closed files. gstat's cover its one call alone.
"""

import sys
from functools import cache

import numpy as np
import workloads as load
from workloads import FIRST_DAY, FOLDER, gstat, ours

disagreements = []


def row(name, measured, peer="", outcome="", target=""):
    print(f"| {name} | {measured} | {peer} | {outcome} | {target} |", flush=True)


def agreement(name, found, expected, least=1.0):
    """To the precision of Float32. gstat ranks neighbours in Float32, so it may swap near ties."""
    share = np.isclose(found, expected, rtol=1e-6, atol=1e-5).all(axis=1).mean()
    if share < least:
        disagreements.append(name)
    return f"{share:.2%} of {len(found):,} agree"


def per_cell(name, run, cells, peer_cost, target, agreed):
    cost = run.seconds / cells
    outcome = f"**{peer_cost / cost:.1f}×**; {agreed}"
    row(
        name,
        f"{cost * 1e6:.2f} µs a cell; {run}",
        f"{peer_cost * 1e6:.1f} µs",
        outcome,
        f"{target}×",
    )


@cache
def window_runs():
    run = ours("krige", load.window())
    targets, found = load.written(0, FIRST_DAY + 9, slice(0, None, 7))
    data = load.pm10_table()
    seconds, expected = gstat("sum_metric", data[abs(data[:, 2] - FIRST_DAY - 9) <= 3], targets)
    return run, seconds / len(targets), agreement("window", found, expected)


def window():
    run, peer_cost, agreed = window_runs()
    per_cell("window", run, 320 * 440 * 30, peer_cost, 250, agreed)


def nearest():
    run = ours("krige", load.nearest())
    targets, found = load.written(0, FIRST_DAY + 9.25)
    seconds, expected = gstat("nearest", load.pm10_table(), targets)
    agreed = agreement("nearest", found, expected, 0.999)
    per_cell("nearest", run, 320 * 440 * 10, seconds / len(targets), 20, agreed)


def all_points():
    run = ours("krige", load.all_points())
    # gstat cannot hold the year, so the answers are compared on its first 30 days.
    data = load.pm10_table()
    data, day = data[data[:, 2] < FIRST_DAY + 30], str(FIRST_DAY + 15)
    ours("krige", load.all_points() | load.table_layer("month", data) | {"START": day, "END": day})
    targets, found = load.written(0, FIRST_DAY + 15, slice(0, None, 20))
    agreed = agreement("all points", found, gstat("product_sum", data, targets)[1])
    per_cell("all points", run, 128 * 176 * 365, window_runs()[1], 150, agreed)


def scattered():
    run = ours("krige", load.scattered())
    steps = [load.written(step, FIRST_DAY + 6 + 6 * step) for step in range(4)]
    targets, found = (np.concatenate(parts) for parts in zip(*steps))
    seconds, expected = gstat("scattered", load.scattered_table(1_000_000), targets)
    agreed = agreement("scattered", found, expected, 0.999)
    per_cell("scattered", run, len(targets), seconds / len(targets), 1, agreed)


@cache
def variogram_by_gstat():
    """Its seconds are the unit for whole jobs."""
    return gstat("variogram", load.pm10_table(), load.pm10_table()[:1, :3])


def defaults():
    unit = variogram_by_gstat()[0]
    for name, (parameters, target) in load.three_inputs().items():
        run = ours("krige", parameters)
        outcome = f"**{run.seconds / unit:.2f}** of the variogram's time"
        measured = f"{load.maps_written()}; {run}"
        row(f"three inputs: {name}", measured, f"{unit:.1f} s", outcome, f"{target} at most")


def without_blas():
    jobs = {each.__name__: each() for each in (load.window, load.nearest, load.all_points)}
    jobs |= {name: parameters for name, (parameters, _) in load.three_inputs().items()}
    for name, parameters in jobs.items():
        usual, run = (ours("krige", parameters, without_blas=each) for each in (False, True))
        outcome = f"**{run.seconds / usual.seconds:.2f}** of {usual.seconds:.1f} s"
        row(f"numpy without a BLAS: {name.replace('_', ' ')}", run, "", outcome, "1.5 at most")


def estimation():
    data, table = load.pm10_table(), FOLDER / "variogram.csv"
    bins = {"MAX_DISTANCE": 3e5, "DISTANCE_BINS": 15, "TIME_LAGS": 6, "OUTPUT": str(table)}
    run = ours("variogram", load.PM10_LAYER | bins)
    seconds, expected = variogram_by_gstat()
    found = np.genfromtxt(table, delimiter=",", names=True, converters={"pairs": _unquoted})
    agreed = agreement("variogram", np.column_stack([found["pairs"], found["gamma"]]), expected)
    row("variogram", run, f"{seconds:.1f} s", f"**{seconds / run.seconds:.0f}×**; {agreed}", "30×")

    model = str(FOLDER / "fitted.json")
    run = ours("fit", load.PM10_LAYER | {"OUTPUT_MODEL": model})
    outcome = f"**{run.seconds / seconds:.2f}** of the variogram's time"
    row("automatic fit", run, f"{seconds:.1f} s", outcome, "2 at most")

    own = (data[:, :2] == data[0, :2]).all(axis=1)
    peer_cost = gstat("left_out", data[~own], data[own, :3])[0] / own.sum()
    for name, path in (("automatic", model), ("sum-metric", str(load.MODELS / "sum_metric.json"))):
        run = ours("crossvalidate", load.PM10_LAYER | {"MODEL": path})
        cost = run.seconds / len(data)
        row(
            f"cross-validation, {name} model",
            f"{cost * 1e6:.0f} µs a value; {run}",
            f"{peer_cost * 1e6:,.0f} µs",
            f"**{peer_cost / cost:.0f}×**; RMSE {run.numbers['RMSE']:.2f}",
            "30×",
        )


def _unquoted(text):
    return float((text.decode() if isinstance(text, bytes) else text).strip('"'))


def variants():
    plain = window_runs()[0].seconds
    changes = {name: ({"MODEL": path}, 2) for name, path in load.non_separable_models().items()}
    changes["a raster covariate"] = {"COVARIATE_RASTERS": [load.covariate_raster()]}, 1.5
    for name, (change, target) in changes.items():
        run = ours("krige", load.window() | change)
        row(
            f"window with {name}",
            run,
            "",
            f"**{run.seconds / plain:.2f}** of window's time",
            f"{target} at most",
        )
    square = load.window(3200, extent=(28e4, 92e4, 535e4, 599e4))
    row("10 realisations of 200 × 200 × 30", ours("simulate", square | {"REALISATIONS": 10}))


def scaling():
    square, automatic = (3e5, 9e5, 535e4, 595e4), {"NEIGHBOURHOOD": 0, "TIME_WINDOW": None}
    pairs = {
        "cells, to 5,000 × 5,000": [load.window(size, 1, square) for size in (379.5, 120)],
        "steps, to 300": [load.window(days=days) for days in (30, 300)],
        "cells, automatic, to 5,000 × 5,000": [
            load.window(size, 1, square) | automatic for size in (379.5, 120)
        ],
        "observations, to a million": [load.scattered(count) for count in (100_000, 1_000_000)],
    }
    for name, pair in pairs.items():
        small, large = (ours("krige", parameters) for parameters in pair)
        outcome = f"**{large.seconds / small.seconds:.1f}** times as long"
        row(f"ten times the {name}", f"from {small} to {large}", "", outcome, "12 at most")


def questions():
    """Each against `krige` just before and after it, since the machine's speed drifts."""
    plain = load.three_inputs()["PM10"][0]
    before = ours("krige", plain).seconds
    for name, (algorithm, parameters, target) in load.questions().items():
        run, after = ours(algorithm, parameters), ours("krige", plain).seconds
        unit, before = (before + after) / 2, after
        outcome = f"**{run.seconds / unit:.2f}** of krige's {unit:.1f} s"
        row(name, run, "", outcome, f"{target} at most, 1.5 GB")


def cancelling(name, algorithm, parameters):
    whole = ours(algorithm, parameters).seconds
    moments = [whole * share for share in (0.1, 0.35, 0.6, 0.85)]
    delay = max(ours(algorithm, parameters, after).seconds - after for after in moments)
    row(f"cancelling {name}", f"{delay:.2f} s at worst, of four moments", target="2 s")


def cancel():
    chosen = load.window, load.nearest, load.all_points, load.scattered
    jobs = {each.__name__.replace("_", " "): each() for each in chosen}
    jobs |= {name: load.three_inputs()[name][0] for name in ("PM10", "water levels")}
    for name, parameters in jobs.items():
        cancelling(name, "krige", parameters)


def cancel_questions():
    for name, (algorithm, parameters, _) in load.questions().items():
        cancelling(name, algorithm, parameters)


PARTS = [window, nearest, all_points, scattered, defaults, estimation, without_blas]
PARTS += [variants, questions, scaling, cancel, cancel_questions]


def main():
    parts = {part.__name__: part for part in PARTS}
    if unknown := set(sys.argv[2:]) - set(parts):
        sys.exit(f"Unknown: {', '.join(unknown)}. The parts are {', '.join(parts)}.")
    row("Workload", "Plugin, with peak memory", "gstat", "Result", "Target")
    print("|---|---|---|---|---|")
    for name in sys.argv[2:] or parts:
        parts[name]()
    if disagreements:
        sys.exit(f"The answers differ from gstat's for: {', '.join(disagreements)}.")


main()
