"""A model file used on data that it was not fitted to."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem
from spacetime_kriging import core
from support.known_data import PM10, PRODUCT_SUM, gaussian_network, positive_pm10
from support.qgis_cases import (
    SEPARABLE,
    krige,
    krige_at,
    maps,
    model_file,
    network,
)
from support.qgis_runs import (
    refusal,
    run,
)

MIDDLE = [(45e4, 555e4)]


@pytest.fixture(scope="module")
def fitted():
    data = gaussian_network(25, 12)
    data = data.but(value=20 + 3 * data.value + np.random.default_rng(5).normal(0, 3, len(data)))
    inputs = data.inputs(error=np.full(len(data), 3.0))
    path = run("fit", **inputs, ERROR_FIELD="error", FAMILY=2, METHOD=5)["OUTPUT_MODEL"]
    return data, inputs, path


class TestAModelFromElsewhere:
    def warnings(self, inputs, **parameters):
        return krige_at(inputs, MIDDLE, ["2005-01-30"], **parameters)[0].warnings

    def test_it_records_its_data_and_draws_no_warning_on_them(self, fitted):
        data, inputs, path = fitted
        record = core.read_model(path).fit["data"]
        assert record["standard_deviation"] == pytest.approx(data.value.std(), rel=1e-3)
        assert (record["field"], record["period"]) == ("value", ["2005-01-28", "2005-02-08"])
        assert not self.warnings(inputs, MODEL=path, ERROR_FIELD="error")

    @pytest.mark.parametrize(("factor", "word"), [(1000, "small"), (0.001, "large")])
    def test_another_unit(self, fitted, factor, word):
        data, _, path = fitted
        inputs = data.but(value=factor * data.value).inputs(error=np.full(len(data), 3.0 * factor))
        given = {"MODEL": path, "ERROR_FIELD": "error"} if factor < 1 else {"MODEL": path}
        found = self.warnings(inputs, **given)
        assert f"its variances are far too {word}" in found and 'fitted to "value"' in found

    def test_without_its_error_field(self, fitted):
        found = self.warnings(fitted[1], MODEL=fitted[2])
        assert "fitted with a measurement error field" in found and "far too small" in found

    def test_a_transform_that_it_was_not_made_for(self):
        inputs = {"INPUT": positive_pm10("2005-01-10"), **PM10}
        assert "does not suit" not in self.warnings(inputs, MODEL=PRODUCT_SUM)
        assert "far too large" in self.warnings(inputs, MODEL=PRODUCT_SUM, TRANSFORM=1)

    def test_places_in_another_crs_of_the_same_name(self):
        def custom(meridian):
            proj = f"+proj=tmerc +lon_0={meridian} +k=0.9996 +x_0=500000 +ellps=GRS80 +units=m"
            return QgsCoordinateReferenceSystem.fromProj(proj)

        inputs = network().inputs()
        inputs["INPUT"].setCrs(custom(8.5))
        regions = [{"x": x, "y": 555e4, "covariance": SEPARABLE} for x in (42e4, 48e4)]
        mixture = {"family": "kernel_mixture", "bandwidth": 3e4, "regions": regions}
        own, other = (model_file(mixture, space={"crs": custom(m).toWkt()}) for m in (8.5, 14.5))
        grid = {"EXTENT": "400000,500000,5500000,5600000"}
        assert np.isfinite(maps(krige(inputs, MODEL=own, **grid))).all()
        assert "another CRS" in refusal(krige, inputs, MODEL=other, **grid)
