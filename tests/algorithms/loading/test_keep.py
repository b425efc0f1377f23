"""Results are not lost: not to another run, and not when QGIS closes."""

import shutil
from pathlib import Path

import pytest
from qgis.core import QgsLayerDefinition
from spacetime_kriging.algorithms.loading.keep import keep_series, temporary_series
from spacetime_kriging.algorithms.loading.layers import folder_of
from spacetime_kriging.core.errors import OutputError
from support.qgis_runs import PM10, REFERENCE, Log, csv_layer, pm10_layer, raster
from support.results import krige_and_load

pytestmark = pytest.mark.usefixtures("project")


def kriged(layer=None, **parameters):
    log, model = Log(), REFERENCE / "models" / "separable.json"
    results = krige_and_load(layer or pm10_layer("2005-01-03"), log=log, MODEL=model, **parameters)
    return Path(results["OUTPUT"]), log


def looks(project):
    return {
        key: (
            layer.isValid(),
            layer.name(),
            layer.renderer().type(),
            layer.temporalProperties().isActive(),
            layer.crs().authid(),
        )
        for key, layer in project.mapLayers().items()
    }


@pytest.mark.parametrize("temporary", [True, False])
def test_a_run_leaves_the_results_in_other_folders_alone(project, tmp_path, temporary):
    first, _ = kriged(**({} if temporary else {"OUTPUT": tmp_path / "maps"}))
    files, layers = set(first.iterdir()), set(project.mapLayers())
    _, log = kriged(VALUE_FIELD="altitude", **({} if temporary else {"OUTPUT": tmp_path}))
    assert set(first.iterdir()) == files and layers < set(project.mapLayers())
    assert not any("replaces" in line for line in log.lines)


def test_a_run_says_what_it_replaces_and_warns_if_that_is_another_variable(tmp_path):
    kriged(OUTPUT=tmp_path)
    said = f'the 6 maps of "pm10" in "{tmp_path}" (Prediction, Variance; 2005-01-01 – 2005-01-03)'
    _, same = kriged(OUTPUT=tmp_path)
    assert said in "".join(same.lines) and said not in "".join(same.warnings)
    _, other = kriged(OUTPUT=tmp_path, VALUE_FIELD="altitude")
    assert said in "".join(other.warnings)


def test_it_warns_if_the_same_field_is_of_another_layer_or_filter(project, tmp_path):
    def warnings(layer):
        project.addMapLayer(layer)
        log = kriged(layer, OUTPUT=tmp_path / "maps", END="2005-01-02", LOAD_RESULTS=False)[1]
        return "".join(line for line in log.warnings if "replaces" in line)

    head = PM10.read_text().splitlines(keepends=True)
    head = head[0] + "".join(row for row in head if "2005-01-0" in row)
    for name in ("nörth & co", "south"):
        (tmp_path / f"{name}.csv").write_text(head)
    assert not warnings(csv_layer(tmp_path / "nörth & co.csv"))
    assert not warnings(csv_layer(tmp_path / "nörth & co.csv"))
    assert 'another layer or filter ("nörth & co")' in warnings(csv_layer(tmp_path / "south.csv"))
    filtered = csv_layer(tmp_path / "south.csv")
    filtered.setSubsetString("altitude < 500")
    assert "another layer" in warnings(filtered)
    assert "another layer" in warnings(pm10_layer("2005-01-03"))
    assert "another layer" in warnings(pm10_layer("2005-01-04"))


def test_a_folder_is_the_same_however_it_is_spelt(project, tmp_path):
    kriged(OUTPUT=tmp_path / "maps")
    count = project.count()
    kriged(OUTPUT=tmp_path / "maps" / ".." / "maps")
    assert project.count() == count


def test_only_temporary_results_are_said_to_be(project, tmp_path):
    _, lasting = kriged(OUTPUT=tmp_path)
    folder, log = kriged()
    assert "are temporary" in "".join(log.lines) and "are temporary" not in "".join(lasting.lines)
    assert temporary_series(project) == [folder]


def test_kept_results_reopen_whole(project, tmp_path):
    folder, _ = kriged()
    before, values = looks(project), raster(folder / "prediction.vrt")[0]
    place = keep_series(project, folder, tmp_path / "kept")
    assert place == tmp_path / "kept" and not folder.exists() and not temporary_series(project)
    assert looks(project) == before
    assert project.write(str(tmp_path / "project.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "project.qgz"))
    assert looks(project) == before
    assert {folder_of(layer) for layer in project.mapLayers().values()} == {place}
    assert (raster(place / "prediction.vrt")[0] == values).all()
    project.clear()
    QgsLayerDefinition.loadLayerDefinition(
        str(place / "series.qlr"), project, project.layerTreeRoot()
    )
    assert sorted(looks(project).values()) == sorted(before.values())


def test_keeping_replaces_nothing(project, tmp_path):
    places = [keep_series(project, kriged()[0], tmp_path) for _ in range(3)]
    assert places == [tmp_path, tmp_path / "pm10_maps", tmp_path / "pm10_maps_2"]


def test_a_failure_to_keep_changes_nothing(project, tmp_path, monkeypatch):
    folder, _ = kriged()

    def full_disk(source, target):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", full_disk)
    with pytest.raises(OutputError, match="No space left"):
        keep_series(project, folder, tmp_path / "kept")
    with pytest.raises(OutputError, match="would not last"):
        keep_series(project, folder, folder.parent / "beside")
    assert temporary_series(project) == [folder] and not (tmp_path / "kept").exists()
