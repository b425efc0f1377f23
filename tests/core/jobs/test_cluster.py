"""A real Dask cluster of worker processes on loopback."""

import asyncio
import os
import signal
import socket
import time

import numpy as np
import pytest
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.errors import KrigingError, SettingsError
from spacetime_kriging.core.jobs.maps import MapSettings, write_maps
from spacetime_kriging.core.jobs.workers import workers_for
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


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as started:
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


def sums(cluster, work):
    """`work` for six pairs. The run is cancelled, which fails the test, if it stalls."""
    deadline = time.monotonic() + 120
    progress = Progress(is_cancelled=lambda: time.monotonic() > deadline)
    with workers_for(None, cluster.scheduler_address, progress) as workers:
        return list(workers.map(work, [(100, own) for own in range(6)], progress))


@pytest.fixture
def forgetful(tmp_path, monkeypatch):
    """A cluster whose worker never makes a lost value again, as happens to Dask now and then."""

    def only_once(value):
        seen = tmp_path / distributed.get_worker().get_current_task()
        if seen.exists():
            distributed.secede()
            time.sleep(600)
        seen.touch()
        return value

    monkeypatch.setattr("spacetime_kriging.core.jobs.cluster._itself", only_once)
    with local_cluster(1) as started:
        yield started


def test_what_died_with_a_worker_is_sent_again(forgetful, tmp_path):
    def add(pair):
        if pair[1] == 2 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return sum(pair)

    assert sums(forgetful, add) == [100, 101, 102, 103, 104, 105]
    assert (tmp_path / "died").exists()


def test_a_result_may_still_be_on_its_way_when_its_worker_dies(forgetful, monkeypatch):
    gather, victims = distributed.Client._gather_remote, [forgetful.workers[0].pid]

    async def slow_link(client, *arguments):
        response = await gather(client, *arguments)
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)
            while not any(each.status == "lost" for each in client.futures.values()):
                await asyncio.sleep(0)
        return response

    monkeypatch.setattr(distributed.Client, "_gather_remote", slow_link)
    assert sums(forgetful, sum) == [100, 101, 102, 103, 104, 105]
    assert not victims


def test_a_task_that_kills_every_worker_is_a_clear_error(forgetful):
    with pytest.raises(KrigingError, match=r"was lost 4 times.*enough memory"):
        sums(forgetful, lambda pair: os._exit(1))


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr("spacetime_kriging.core.jobs.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound but not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        settings = MapSettings(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
        with pytest.raises(SettingsError, match="cannot be reached"):
            write_maps(Kriger(stations(), MODEL), STEPS, GRID, tmp_path, settings)
