"""What a release is held to. Run as a script, it records that in a new folder of tests/released."""

import inspect
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from spacetime_kriging import core
from spacetime_kriging.core.covariance.classical import ProductSum, Separable
from spacetime_kriging.core.covariance.geometry import Vertical
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.model.secondary import Secondary
from support.qgis_app import load_provider


def interface():
    """Everything that a script or a Processing model can depend on, as JSON values."""
    algorithms = {
        algorithm.name(): {
            "parameters": {each.name(): _facts(each) for each in algorithm.parameterDefinitions()},
            "outputs": {each.name(): each.type() for each in algorithm.outputDefinitions()},
        }
        for algorithm in load_provider().algorithms()
    }
    values = {name: getattr(core, name) for name in core.__all__}
    takes_arguments = [n for n in values if n not in ("Series", "Cancelled", "KrigingError")]
    api = {name: list(inspect.signature(values[name]).parameters) for name in takes_arguments}
    return {"algorithms": algorithms, "api": api}


def _facts(parameter):
    return [parameter.type(), *(parameter.options() if parameter.type() == "enum" else ())]


def observations(model):
    """A small fixed table, with what the model needs. Never change what a released one gets."""
    index = np.arange(24)
    x, y, day = index % 6 * 17e3 + index % 3 * 4e3, index % 6 * 7 % 5 * 19e3, index // 6
    values, mean = 5 + np.sin(index), model.mean or core.Mean()
    if mean.local_variance:  # which needs more rows to learn from
        x, y, day = np.tile(x, 3), np.tile(y, 3), np.arange(72) // 6
        values = 5 + np.sin(np.arange(72)) * (1 + day / 4)
    if mean.zeros == "censored" or mean.detection_limit:
        values = np.where(values < 4.5, (mean.detection_limit or 0.0) / 2, values)
    others = {
        each.field: np.where(index % 5 == number, np.nan, 40 + 3 * values + np.cos(index + number))
        for number, each in enumerate(model.secondary or ())
    }
    dates = np.datetime64("2005-01-01") + day
    return core.read_observations(
        x, y, dates, values, covariates={"height": x % 7e3}, secondary=others
    )


def predictions(model):
    """At fixed points."""
    place = [3e4, 6e4], [2e4, 5e4], ["2005-01-02", "2005-01-05"]
    hood, height = core.Neighbourhood("all"), {"height": 900}
    found = core.predict(
        observations(model), *place, model=model, neighbourhood=hood, covariates=height
    )
    return [*found.value, *found.variance]


def version_2_models():
    """Between them, they have every key that version 1 lacks."""
    covariance = ProductSum(0.3, 0.1, 0.1, Exponential(4e4), Exponential(2.0))
    plain, sloped = Model(covariance, "days", 0.05), core.Mean(covariates=("height",))
    own = Separable(0.2, Exponential(1e4, 0.5), Exponential(5.0))
    first = Secondary("sensor", own, ((0.9, 0.5, 0.7),), 0.1, (0.3,), core.Mean(), 0.3)
    second = Secondary(
        "other", own, ((-0.4,), (0.6,)), 0.2, mean=core.Mean(transform="log"), scale=15.0
    )
    means = {
        "local_variance": core.Mean(local_variance=True, non_negative=True),
        "censored_zeros": core.Mean(transform="square_root", zeros="censored"),
        "median_with_detection_limit": core.Mean(
            transform="log", statistic="median", detection_limit=4.5
        ),
        "varying_covariate": replace(sloped, varying=("height",), offered=("height", "slope")),
    }
    vertical = replace(plain, mean=sloped, vertical=Vertical("height", 5.0))
    return {name: replace(plain, mean=mean) for name, mean in means.items()} | {
        "inflation": replace(plain, inflation=1.3),
        "vertical": vertical,
        "cokriging": replace(plain, secondary=(first, second), unused=("noise",)),
        "cokriging_in_depth": replace(vertical, secondary=(replace(first, mean=sloped),)),
    }


def record(folder):
    (folder / "models").mkdir(parents=True)
    models = version_2_models()
    for name, model in models.items():
        core.write_model(model, folder / "models" / f"{name}.json")
    answers = {name: predictions(model) for name, model in models.items()}
    for name, content in (("interface", interface()), ("predictions", answers)):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")
    data, median = observations(models["inflation"]), core.Mean(transform="log", statistic="median")
    model = core.fit(data, family="separable", mean=median)
    core.krige(data, folder / "maps", model=model, end="2005-01-02", pixel_size=2e4, threshold=5)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
