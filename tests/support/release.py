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
from spacetime_kriging.core.covariance.kernel_mixture import KernelMixture, Region
from spacetime_kriging.core.covariance.seasonal import Season, Seasonal
from spacetime_kriging.core.covariance.shapes import Autoregressive, Exponential, Spherical
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.model.secondary import Secondary
from support.qgis_app import load_provider
from support.qgis_runs import memory_layer, run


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
    return {"algorithms": algorithms, "api": {name: api.get(name, []) for name in values}}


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
    columns = {"covariates": {"height": x % 7e3}, "secondary": others}
    crs = model.space and model.space.crs
    return core.read_observations(*_placed(model, x, y), dates, values, crs=crs, **columns)


def _placed(model, x, y):
    """In degrees for a model on the globe."""
    is_on_globe = model.space and model.space.on_globe
    return (9 + np.divide(x, 1e5), 50 + np.divide(y, 1e5)) if is_on_globe else (x, y)


def predictions(model):
    """At fixed points."""
    place = *_placed(model, [3e4, 6e4], [2e4, 5e4]), ["2005-01-02", "2005-01-05"]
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


def version_1_models():
    """Between them, they have the keys and shapes of version 1 that the files of 0.1.0 lack."""
    near = Separable(0.4, Spherical(6e4, 0.1), Autoregressive((0.6, -0.2), 1.0, 0.1))
    far = Separable(0.7, Exponential(9e4), Exponential(3.0))
    plain, seasons = Model(near, "days", 0.05), (Season(0.0, near), Season(2.0, far))
    logit = core.Mean(time_trend=1, transform="logit", logit_limits=(2.0, 9.0))

    def regional(crs, *centres):
        space = core.read_observations(*zip(*centres), [1, 2], [1.0, 2.0], crs=crs).space
        regions = tuple(Region(own, *centre) for own, centre in zip((near, far), centres))
        return Model(KernelMixture(regions, 2e4), "days", 0.05, space=space)

    return {
        "known_mean": replace(plain, mean=core.Mean(known=4.0)),
        "error_in_hours": Model(replace(far, time=Exponential(50.0)), "hours", 0.05, 0.2),
        "logit_with_time_trend": replace(plain, mean=logit),
        "seasons_of_a_period": replace(plain, covariance=Seasonal(seasons, 4.0)),
        "regions_in_feet": regional(2263, (1e4, 2e4), (8e4, 6e4)),
        "regions_on_the_globe": regional(4326, (9.1, 50.2), (9.8, 50.6)),
    }


def record_outputs(folder):
    """A folder of each kind, through Processing, which adds the files that only QGIS reads."""
    data = observations(version_2_models()["inflation"])
    dates = data.instants.astype("datetime64[s]").astype("datetime64[D]").tolist()
    days = (data.instants - data.instants.min()) / 86400
    # In memory, so that the layer definitions have no path to note.
    layer = memory_layer(zip(data.x + 4e5, data.y + 55e5), date=dates, day=days, value=data.values)
    given = {"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "date", "END": "2005-01-02"}
    given |= {"FAMILY": 2, "TRANSFORM": 1, "PIXEL_SIZE": 2e4, "LOAD_RESULTS": False}
    extras = {"THRESHOLD": 5, "STANDARD_ERROR": True}
    averages = {"TIME_FIELD": "day", "END": "3", "STEP": "2"}
    averages |= {"PERIOD_MEAN": True, "CELL_AVERAGE": True}
    for name, algorithm, own in (
        ("maps", "krige", {**extras, "STATISTIC": 2, "QUANTILES": "0.025, 0.975"}),
        ("averages", "krige", averages),
        ("realisations", "simulate", {"REALISATIONS": 2, "SEED": 1}),
        ("summary", "summarise", {**extras, "END": None, "OUTPUT_REPORT": None}),
    ):
        run(algorithm, **given | own, OUTPUT=folder / name)


def record(folder):
    (folder / "models").mkdir(parents=True)
    models = version_1_models() | version_2_models()
    for name, model in models.items():
        core.write_model(model, folder / "models" / f"{name}.json")
    answers = {name: predictions(model) for name, model in models.items()}
    for name, content in (("interface", interface()), ("predictions", answers)):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")
    record_outputs(folder)


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
