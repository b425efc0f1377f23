"""The algorithms inside Processing's own machinery: models, batches, selections, scratch layers."""

from pathlib import Path

import numpy as np
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingModelAlgorithm
from support.qgis_runs import GERMANY, REFERENCE, ROOT, Log, column, pm10_layer, raster, run

FIELDS = {"VALUE_FIELD": "pm10", "TIME_FIELD": "date"}
COARSE = {**FIELDS, "MODEL": str(REFERENCE / "models" / "separable.json"), "PIXEL_SIZE": 50000}


def run_example(name, **parameters):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "examples" / f"{name}.model3"))
    assert model.validate() == (True, [])
    outputs = {d.description(): d.name() for d in model.destinationParameterDefinitions()}
    temporary = dict.fromkeys(outputs.values(), "TEMPORARY_OUTPUT")
    results = processing.run(model, {**FIELDS, **parameters, **temporary}, feedback=Log())
    return {title: results[name] for title, name in outputs.items()}


def test_the_example_that_fits_kriges_and_averages():
    layer = pm10_layer("2005-01-03")
    results = run_example("mean_over_time", INPUT=layer, PIXEL_SIZE=50000)
    maps = run("krige", INPUT=layer, **{**COARSE, "MODEL": results["Model"]})["PREDICTION"]
    np.testing.assert_allclose(raster(results["Mean"])[0][0], raster(maps)[0].mean(0), rtol=1e-6)


def test_the_example_that_compares_and_kriges_zones():
    layer = pm10_layer("2005-01-03")
    results = run_example("best_model_zone_means", INPUT=layer, ZONES=str(GERMANY))
    assert results["Ranking"].featureCount() == 4
    daily = [[f["pm10"] for f in layer.getFeatures() if f["date"].day() == d] for d in (1, 2, 3)]
    station_means = [np.mean(values) for values in daily]
    np.testing.assert_allclose(column(results["Means"], "prediction"), station_means, rtol=0.2)


def test_selected_features_of_a_memory_layer_to_a_temporary_folder(project):
    layer = project.addMapLayer(pm10_layer("2005-01-04"))
    layer.selectByExpression("date <= '2005-01-02'")
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    selected = run("krige", INPUT=selection, **COARSE)
    alone = run("krige", INPUT=pm10_layer("2005-01-02"), **COARSE)
    assert selected["OUTPUT"] != alone["OUTPUT"]
    assert Path(selected["OUTPUT"], "series.qlr").is_file()
    np.testing.assert_array_equal(raster(selected["PREDICTION"])[0], raster(alone["PREDICTION"])[0])
