"""Times under another language and another zone."""

import locale
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from spacetime_kriging.algorithms.reading import delimited
from spacetime_kriging.core.data.times import read_times
from spacetime_kriging.core.progress import SILENT
from support.qgis_cases import krige, names, network
from support.qgis_runs import csv_layer


@pytest.fixture(scope="module", params=["C", "de_DE"])
def language(request, tmp_path_factory):
    folder, before = tmp_path_factory.mktemp("locales"), locale.setlocale(locale.LC_TIME)
    if request.param != "C":
        if not (shutil.which("localedef") and Path("/usr/share/i18n/locales/de_DE").exists()):
            pytest.skip("The package locales is not installed.")
        subprocess.check_call(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", folder / "de_DE"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOCPATH", str(folder))
        locale.setlocale(locale.LC_TIME, request.param)
    yield
    locale.setlocale(locale.LC_TIME, before)


@pytest.mark.parametrize(
    ("text", "pattern", "expected"),
    [
        ("03 Oct 2005 12:30 AM", "%d %b %Y %I:%M %p", "2005-10-03T00:30"),
        ("03 Okt 2005 12:30 pm", "dd MMM yyyy hh:mm AP", "2005-10-03T12:30"),
        ("Tuesday, March 1, 2005 at 3PM", "%A, %B %d, %Y at %I%p", "2005-03-01T15:00"),
        ("Di 1. März 2005", "%a %d. %B %Y", "2005-03-01"),
        ("1 de mayo de 2005", "%d de %B de %Y", "2005-05-01"),
        ("31DEC05:23+0100", "%d%b%y:%H%z", "2005-12-31T22:00"),
        ("2005 10 Tue", "%Y %W %a", "2005-03-08"),
        ("31 Feb 2005", "%d %b %Y", "NaT"),
        ("1 Foo 2005", "%d %b %Y", "NaT"),
    ],
)
def test_a_pattern_reads_the_same_in_any_language(language, text, pattern, expected):
    seconds = (np.datetime64(expected, "s") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    np.testing.assert_array_equal(read_times([text], "time", pattern)[0].values, [seconds])


def test_no_row_is_skipped_for_its_months_name(language):
    data = network(days=2)
    texts = [("31 May 2005 11 PM", "01 June 2005 11 PM")[day] for day in data.day]
    result = krige(data.inputs(time=texts), TIME_FORMAT="%d %B %Y %I %p")
    assert names(result) == ["2005-05-31T230000Z", "2005-06-01T230000Z"]


def test_under_qt_6_times_are_read_from_the_file_in_a_zone_that_dropped_summer_time(
    monkeypatch, tmp_path
):
    (tmp_path / "a.csv").write_text("x,y,time\n1,2,2005-03-27T12:30:00\n")
    layer = csv_layer(tmp_path / "a.csv")
    monkeypatch.setattr(delimited, "QT_VERSION", 0x060800)
    monkeypatch.setattr(time, "daylight", 0)
    file, ids = delimited.DelimitedFile.of(layer), np.array(layer.allFeatureIds())
    assert file.types["time"] == "datetime"
    assert list(file.date_times("time", ids, SILENT)) == ["2005-03-27T12:30:00"]
