"""Runs replicates of the studies in turn until the time is up, and then summarises them."""

import argparse
import csv
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from . import area_intervals, flexible_models, model_choice, sensors, trend_intervals

STUDIES = {
    "flexible_models": flexible_models,
    "model_choice": model_choice,
    "area_intervals": area_intervals,
    "trend_intervals": trend_intervals,
    "sensors": sensors,
}


def read(path):
    """By study: {(truth, fitted, measure): {replicate: value}}."""
    results = {name: defaultdict(dict) for name in STUDIES}
    if path.exists():
        with path.open(newline="") as file:
            for study, replicate, truth, fitted, measure, value in csv.reader(file):
                results[study][truth, fitted, measure][int(replicate)] = float(value)
    return results


def run(path, minutes):
    """Each study in turn gets its next replicate, which is seeded by its number."""
    known = read(path)
    done = {n: max((max(v) + 1 for v in known[n].values()), default=0) for n in STUDIES}
    deadline = time.monotonic() + 60 * minutes
    while time.monotonic() < deadline:
        for number, (name, study) in enumerate(STUDIES.items()):
            rows = list(study.replicate(done[name], np.random.default_rng([number, done[name]])))
            with path.open("a", newline="") as file:
                csv.writer(file).writerows((name, done[name], *row) for row in rows)
            done[name] += 1
        print(f"Replicates of each true model so far: {done}", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="simulation-studies", description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("minutes", type=float, nargs="?", default=30.0)
    arguments = parser.parse_args()
    run(arguments.results, arguments.minutes)
    for name, results in read(arguments.results).items():
        # Only whole rounds, so that every parameter set counts equally.
        count, sets = min(map(len, results.values()), default=0), STUDIES[name].SETS
        if (count := count - count % sets) > 1:
            columns = {
                key: np.array(list(found.values()))[:count] for key, found in results.items()
            }
            print(f"\n{name}: {count} replicates of each true model\n")
            print("\n".join(STUDIES[name].table(columns)))


main()
