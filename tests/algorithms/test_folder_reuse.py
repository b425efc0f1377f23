"""A second run into the folder of an unfinished one."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.errors import Cancelled
from support.known_data import PRODUCT_SUM
from support.plain_kriging import recording
from support.qgis_cases import (
    krige,
    names,
    network,
)
from support.qgis_runs import (
    refusal,
)
from support.samples import pm10


def test_a_window_that_is_chosen_does_not_resume_the_automatic_one(tmp_path):
    data, (progress, log) = pm10(days=70), recording()
    model = core.read_model(PRODUCT_SUM).with_mean(core.Mean(harmonics=1))
    window = core.Duration(2, "days")

    def maps_of(folder, kind, progress):
        hood = core.Neighbourhood(kind, window)
        options = {"model": model, "neighbourhood": hood, "pixel_size": 2e5, "progress": progress}
        series = core.krige(data, tmp_path / folder, **options)
        return [series.read("prediction", step) for step in (0, 20, 69)]

    with pytest.raises(Cancelled):
        stop = replace(progress, is_cancelled=lambda: any(tmp_path.glob("a/.unfinished*/*.done")))
        maps_of("a", "automatic", stop)
    np.testing.assert_array_equal(
        maps_of("a", "window", progress), maps_of("b", "window", progress)
    )
    assert not any("Resuming" in line for line in log)


def test_a_second_run_into_a_busy_folder_is_refused_and_harms_nothing(tmp_path):
    has_begun, may_end, done = threading.Event(), threading.Event(), []

    def hold(fraction):
        if any(tmp_path.glob(".unfinished*")):
            has_begun.set()
            may_end.wait(60)

    def first():
        options = {
            "model": core.read_model(PRODUCT_SUM),
            "progress": core.Progress(on_fraction=hold),
        }
        done.append(core.krige(pm10(days=3), tmp_path, pixel_size=1e5, **options))

    thread = threading.Thread(target=first)
    thread.start()
    try:
        assert has_begun.wait(60)
        assert "Another run is writing" in refusal(krige, network().inputs(), OUTPUT=tmp_path)
    finally:
        may_end.set()
        thread.join()
    assert np.isfinite(done[0].read("prediction", 2)).all()
    assert len(names(krige(network().inputs(), OUTPUT=tmp_path))) == 5
