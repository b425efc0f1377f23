"""Two results may go to one file, as long as neither is lost."""

import pytest
from qgis.core import QgsProcessingOutputLayerDefinition, QgsRemappingSinkDefinition, QgsVectorLayer
from support.qgis_runs import REFERENCE, pm10_layer, refusal, run


@pytest.fixture
def options():
    data = {"INPUT": pm10_layer("2005-01-02"), "VALUE_FIELD": "pm10", "TIME_FIELD": "date"}
    return {**data, "MODEL": REFERENCE / "models" / "product_sum.json", "ADD": 1, "PIXEL_SIZE": 1e5}


def test_a_layer_may_follow_its_file_but_would_be_lost_before_it(options, tmp_path):
    path = tmp_path / "network.gpkg"
    layer = f"ogr:dbname='{path}' table=\"part\" (geom)"
    assert "would replace" in refusal("network", **options, OUTPUT=layer, OUTPUT_NEW=path)
    run("network", **options, OUTPUT=path, OUTPUT_NEW=layer)
    assert all(QgsVectorLayer(f"{path}|layername={n}").isValid() for n in ("network", "part"))


def test_a_relative_path_is_the_same_file(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    both = {"OUTPUT": "network.gpkg", "OUTPUT_NEW": tmp_path / "network.gpkg"}
    assert "would replace" in refusal("network", **options, **both)


def test_a_name_without_an_ending_is_the_file_that_qgis_makes_of_it(options, tmp_path):
    bare = tmp_path / "network"
    written = run("network", **options, OUTPUT=bare)["OUTPUT"]
    for other in (bare, written):
        assert "would replace" in refusal("network", **options, OUTPUT=bare, OUTPUT_NEW=other)


def test_both_may_be_appended_to_one_layer(options, tmp_path):
    path = run("network", **options, OUTPUT=tmp_path / "all.gpkg")["OUTPUT"]
    layer, remapping = QgsVectorLayer(path), QgsRemappingSinkDefinition()
    stations = layer.featureCount()
    remapping.setDestinationFields(layer.fields())
    remapping.setDestinationWkbType(layer.wkbType())
    appended = QgsProcessingOutputLayerDefinition(path)
    appended.setRemappingDefinition(remapping)
    run("network", **options, OUTPUT=appended, OUTPUT_NEW=appended)
    assert QgsVectorLayer(path).featureCount() == 2 * stations + 1
