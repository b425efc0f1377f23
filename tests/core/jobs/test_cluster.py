"""A real Dask cluster of worker processes on loopback."""

import os
import signal
import socket

import numpy as np
import pytest
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.errors import SettingsError
from spacetime_kriging.core.jobs import workers
from spacetime_kriging.core.jobs.maps import MapSettings, write_maps
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import Progress
from spacetime_kriging.core.raster.grid import Grid
from support.plain_kriging import COVARIANCES, DAY, START, scattered, stations

distributed = pytest.importorskip("distributed")

MODEL = Model(COVARIANCES["sum_metric"], "days", 0.3)
GRID = Grid(4e5, 56e5, 60.0, 1500, 40, None)
STEPS = [Step(START + day * DAY) for day in range(3)]


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as started:
        yield started


@pytest.mark.parametrize(("kind", "kill"), [("nearest", False), ("window", True)])
def test_the_cluster_gives_the_same_rasters(cluster, tmp_path, kind, kill):
    kriger = Kriger(stations(), MODEL, Neighbourhood(kind))
    victims = [cluster.workers[0].pid] if kill else []

    def on_fraction(fraction):
        if victims and fraction > 0.2:
            os.kill(victims.pop(), signal.SIGKILL)

    settings, progress = (
        MapSettings(scheduler=cluster.scheduler_address),
        Progress(on_fraction=on_fraction),
    )
    there = write_maps(kriger, STEPS, GRID, tmp_path / "there", settings, progress)
    here = write_maps(kriger, STEPS, GRID, tmp_path / "here")
    assert not victims
    for kind in ("prediction", "variance"):
        for step in range(3):
            np.testing.assert_array_equal(there.read(kind, step), here.read(kind, step))


@pytest.mark.parametrize("data", [stations(40, 60), scattered(4000)], ids=["stations", "scattered"])
def test_the_cluster_gives_the_same_automatic_maps(cluster, tmp_path, data):
    kriger, grid = Kriger(data, MODEL), Grid(4e5, 56e5, 700.0, 140, 30, None)
    settings = MapSettings(scheduler=cluster.scheduler_address)
    there = write_maps(kriger, STEPS, grid, tmp_path / "there", settings)
    here = write_maps(kriger, STEPS, grid, tmp_path / "here")
    for kind in ("prediction", "variance"):
        np.testing.assert_allclose(there.read(kind, 2), here.read(kind, 2), rtol=2e-7)


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound but not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        settings = MapSettings(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
        with pytest.raises(SettingsError, match="cannot be reached"):
            write_maps(Kriger(stations(), MODEL), STEPS, GRID, tmp_path, settings)
