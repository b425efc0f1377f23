"""The limits of docs/limits.md are refused before any real work, and a kill does no harm.

The runs take place in a second process with little memory and CPU time to spare, so a refusal
that came only after allocating or computing would end that process.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.qgis_cases import krige, maps, network, scratch
from support.qgis_runs import ROOT

SCRIPT = """
import json, os, resource, signal, sys, time
from pathlib import Path
import numpy as np
from qgis.PyQt.QtCore import Qt
from support.qgis_cases import *
from support.qgis_runs import *

small, year = network().inputs(), network(2, [0, 365]).inputs()
spread = np.random.default_rng(0).uniform(0, 1e5, (3, 30_000))
many = Network(*spread, spread[0]).inputs(time=spread[2])
metric = model_file({"family": "metric", "sill": 1, "speed": 1, "joint": SEPARABLE["space"]})
wide = "0,500000,5000000,5500000"
krige(small)

used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**9,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 10,) * 2)
messages = {
    "cells": refusal(krige, small, EXTENT=wide, PIXEL_SIZE=1, MODEL=None),
    "steps": refusal(krige, year, STEP="1 second", MODEL=None),
    "files": refusal(krige, year, STEP="11 min", QUANTILES="0.1 0.5 0.9", MODEL=None),
    "disk": refusal(krige, year, STEP="15 min", EXTENT=wide, PIXEL_SIZE=16, MODEL=None),
    "all points": refusal(krige, many, MODEL=metric, NEIGHBOURHOOD=1),
    "radius": refusal(krige, many, MODEL=metric, NEIGHBOURHOOD=1, RADIUS=9e4),
    "neighbours": refusal(krige, small, MAX_POINTS=2001),
    "quantiles": refusal(krige, small, QUANTILES=" ".join(f"0.{n}" for n in range(11, 32))),
    "bins": refusal("variogram", **small, DISTANCE_BINS=501),
    "lags": refusal("variogram", **small, TIME_LAGS=1001),
    "features": refusal("krigepoints", **year, TARGETS=many["INPUT"], STEP="1 hour"),
    "simulation": refusal("simulate", **small, EXTENT=wide, PIXEL_SIZE=100),
}
print(json.dumps(messages), flush=True)

log = Log()
def kill(done):
    if done > 55:
        os.kill(os.getpid(), signal.SIGKILL)
log.progressChanged.connect(kill, Qt.ConnectionType.DirectConnection)
krige(network(6, 35).inputs(), OUTPUT=sys.argv[1], feedback=log)
"""

EXPECTED = {
    "cells": ("500,000 × 500,000", "Pixel size"),
    "steps": ("31,536,001", "Step"),
    "files": ("200,000", "fewer steps"),
    "disk": ("MB free", "another disk"),
    "all points": ("GB", "nearest"),
    "radius": ("2,000", "nearest"),
    "neighbours": ("MAX_POINTS",),
    "quantiles": ("at most 20 ",),
    "bins": ("DISTANCE_BINS",),
    "lags": ("TIME_LAGS",),
    "features": ("20,000,000", "Step"),
    "simulation": ("5,000,000", "Pixel size"),
}


@pytest.fixture(scope="module")
def capped():
    """The refusals, and the earlier run into whose folder the process was writing when killed."""
    earlier = krige(network().inputs())
    before = maps(earlier)
    environment = {**os.environ, "TMPDIR": str(scratch(""))}
    command = [sys.executable, "-c", SCRIPT, earlier["OUTPUT"]]
    done = subprocess.run(
        command, cwd=ROOT / "tests", env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.stdout and done.returncode == -9, done.stderr
    return json.loads(done.stdout), earlier, before


@pytest.mark.parametrize("limit", EXPECTED)
def test_a_limit_is_refused_with_the_size_and_a_way_on(capped, limit):
    for words in EXPECTED[limit]:
        assert words in capped[0][limit]


def test_after_a_kill_earlier_results_stand_and_the_run_resumes(capped):
    _, earlier, before = capped
    np.testing.assert_array_equal(maps(earlier), before)
    assert len(list(Path(earlier["OUTPUT"]).glob("*.tif"))) == 10
    inputs = network(6, 35).inputs()
    resumed = krige(inputs, OUTPUT=earlier["OUTPUT"])
    assert "Resuming" in resumed.log
    np.testing.assert_allclose(maps(resumed), maps(krige(inputs)), rtol=1e-6)
