"""Cancelling, failures while writing, reruns, and damaged model files."""

import resource
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from qgis.PyQt.QtCore import Qt
from spacetime_kriging.algorithms.listing import entries
from support.qgis_cases import GRID, krige, maps, model_file, network, scratch
from support.qgis_runs import GERMANY, Log, refusal, run

DATA = network()
LONG = network(6, 35)
"""More steps than are computed together, so that some finish before others."""


def cancelled_at(percent):
    log = Log()
    log.progressChanged.connect(
        lambda done: log.cancel() if done >= percent else None, Qt.ConnectionType.DirectConnection
    )
    return log


def contents(folder):
    """The files under final names."""
    return {p.name: p.read_bytes() for p in Path(folder).iterdir() if not p.name.startswith(".")}


@pytest.mark.parametrize("percent", [0, 20, 45])
@pytest.mark.parametrize("algorithm", entries())
def test_every_algorithm_can_be_cancelled(algorithm, percent):
    inputs, log = DATA.inputs(), cancelled_at(percent)
    if not percent:
        log.cancel()
    more = {"TARGETS": inputs["INPUT"], "ZONES": GERMANY, "FAMILY": 2, "THRESHOLD": 20, **GRID}
    result = run(algorithm, log, **inputs, **more)
    assert result.results == {} and "Cancelled" in result.log


def test_a_cancelled_run_leaves_earlier_results_as_they_were():
    folder = krige(DATA.inputs())["OUTPUT"]
    before = contents(folder)
    assert krige(LONG.inputs(), OUTPUT=folder, feedback=cancelled_at(55)).results == {}
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("change", "resumed"),
    [
        ({}, True),
        ({"RESUME": False}, False),
        ({"KNOWN_MEAN": 20}, False),
        ({"MISSING_VALUES": str(LONG.value[0])}, False),
    ],
)
def test_an_interrupted_run_resumes_only_if_nothing_changed(change, resumed):
    inputs, folder = LONG.inputs(), scratch("maps")
    krige(inputs, OUTPUT=folder, feedback=cancelled_at(55))
    result = krige(inputs, OUTPUT=folder, **change)
    assert ("Resuming" in result.log) == resumed
    np.testing.assert_allclose(maps(result), maps(krige(inputs, **change)), rtol=1e-6)
    assert not list(folder.glob(".*"))


@contextmanager
def no_file_larger_than(size):
    """Writes fail part-way, as on a full disk."""
    handler, limits = (
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_leaves_earlier_results_as_they_were():
    inputs = DATA.inputs()
    folder = krige(inputs)["OUTPUT"]
    before = contents(folder)
    with no_file_larger_than(60_000):
        message = refusal(krige, inputs, OUTPUT=folder, PIXEL_SIZE=400)
    assert "Cannot write" in message
    assert contents(folder) == before


def test_a_rerun_with_fewer_steps_leaves_no_stale_one():
    folder = Path(krige(DATA.inputs(), STANDARD_ERROR=True)["OUTPUT"])
    others = {"notes.txt": b"mine", "prediction_1999-01-01.tif": b"mine too"}
    for name, content in others.items():
        (folder / name).write_bytes(content)
    krige(DATA.inputs(), OUTPUT=folder, END="2005-01-29")
    fresh = krige(DATA.inputs(), END="2005-01-29")["OUTPUT"]
    assert contents(folder).keys() == contents(fresh).keys() | others.keys()
    assert contents(folder).items() >= others.items()


@pytest.mark.parametrize(
    "broken", ["groups.series.publish_series", "krige.kriging_report"], ids=["styling", "report"]
)
def test_the_rasters_stay_when_styling_or_a_report_fails(monkeypatch, broken):
    def fail(*arguments):
        raise RuntimeError("out of ink")

    monkeypatch.setattr(f"spacetime_kriging.algorithms.{broken}", fail)
    result = krige(DATA.inputs(), OUTPUT_REPORT="TEMPORARY_OUTPUT")
    assert np.isfinite(maps(result)).all()
    assert "complete" in result.warnings and "out of ink" in result.warnings


def test_a_destination_that_cannot_be_written_is_refused_before_the_work():
    file, log = model_file(), Log()
    for destination in ({"OUTPUT": file}, {"OUTPUT_MODEL": file / "model.json"}):
        assert "Cannot write" in refusal(krige, DATA.inputs(), feedback=log, **destination)
    assert not any(line.startswith("Read") for line in log.lines)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_model_file_as_windows_saves_it(encoding):
    path = model_file()
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    np.testing.assert_array_equal(
        maps(krige(DATA.inputs(), MODEL=path)), maps(krige(DATA.inputs()))
    )


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('"sill"', '"sil"', 'unknown key "sil"'),
        ("40000", "-1", '"covariance.space.range" is -1'),
        ("2.5", "NaN", '"covariance.time.range"'),
        ('"format_version": 1', '"format_version": 3', "format_version"),
        ("2.5", "[" * 100_000 + "]" * 100_000, "nested"),
        ("2.5", "2.5" + " " * 2_000_000, "MB"),
        ("}", "", "Line 16"),
    ],
    ids=["misspelt", "bound", "nan", "later", "deep", "huge", "cut"],
)
def test_a_damaged_model_file_is_refused_by_name(old, new, named):
    path = model_file()
    path.write_text(path.read_text().replace(old, new))
    assert named in refusal(krige, DATA.inputs(), MODEL=path)
