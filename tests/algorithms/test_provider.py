"""What saved models and scripts depend on, and loading where a library is missing."""

import json
import subprocess
import sys

import pytest
from spacetime_kriging.algorithms.libraries import installation_advice
from support.qgis_runs import ROOT

DATA = "INPUT VALUE_FIELD TIME_FIELD TIME_FORMAT TIME_UNIT MISSING_VALUES ERROR_FIELD"
MODEL = "MODEL FAMILY METHOD"
TREND = "KNOWN_MEAN SPACE_TREND TIME_TREND HARMONICS PERIOD"
MEAN = f"{TREND} COVARIATE_FIELDS COVARIATE_RASTERS TRANSFORM"
AROUND = "NEIGHBOURHOOD TIME_WINDOW MAX_POINTS MIN_POINTS RADIUS SECTORS PAST_ONLY"
PREDICTING = f"{MODEL} {AROUND} START END STEP OUTPUT"
GRID = "EXTENT PIXEL_SIZE TARGET_CRS MASK"
NAMES = {
    "krige": f"{PREDICTING} {GRID} QUANTILES THRESHOLD OUTPUT_NETCDF OUTPUT_MODEL OUTPUT_REPORT",
    "krigepoints": f"{PREDICTING} TARGETS TARGET_TIME_FIELD",
    "krigezones": f"{PREDICTING} ZONES",
    "simulate": f"{PREDICTING} {GRID} REALISATIONS SEED",
    "summarise": f"{PREDICTING} {GRID} SUMMARIES THRESHOLD OUTPUT_MODEL OUTPUT_REPORT",
    "areaabove": f"{PREDICTING} {GRID} THRESHOLD SEED OUTPUT_REPORT",
    "network": f"{MODEL} MASK THRESHOLD ADD CANDIDATES OUTPUT OUTPUT_NEW OUTPUT_REPORT",
    "variogram": "MAX_DISTANCE DISTANCE_BINS TIME_LAGS OUTPUT OUTPUT_REPORT",
    "fit": f"{MODEL} OUTPUT_MODEL OUTPUT_REPORT",
    "compare": f"{AROUND} OUTPUT OUTPUT_MODEL OUTPUT_REPORT",
    "crossvalidate": f"{MODEL} {AROUND} SCHEME OUTPUT OUTPUT_REPORT",
    "explore": "OUTPUT_REPORT",
}
OPTIONS = {
    "FAMILY": "automatic, metric, separable, product-sum, sum-metric",
    "METHOD": "automatic, weighted, ordinary, generalised, maximum, reml, composite",
    "TRANSFORM": "none, log, square root, box-cox, logit",
    "NEIGHBOURHOOD": "automatic, all points, time window, nearest",
    "SCHEME": "location, observation, time, blocks, forecast",
    "TIME_UNIT": "automatic, seconds, minutes, hours, days, months, years, steps",
    "STANDARDISE": "nothing, season, month, hour, step",
}


def test_the_algorithms(provider):
    assert {algorithm.id() for algorithm in provider.algorithms()} == {
        f"stkriging:{n}" for n in (*NAMES, "prepare")
    }


@pytest.mark.parametrize("name", NAMES)
def test_parameters_have_their_names_and_help_and_few_are_required(provider, name):
    algorithm = provider.algorithm(name)
    parameters = {parameter.name(): parameter for parameter in algorithm.parameterDefinitions()}
    assert parameters.keys() >= set(f"{DATA} {MEAN} {NAMES[name]}".split())
    assert algorithm.shortHelpString() and algorithm.canExecute()[0]
    assert all(parameter.help() for parameter in parameters.values())
    required = {
        name
        for name, parameter in parameters.items()
        if not (parameter.isDestination() or parameter.flags() & parameter.Flag.FlagOptional)
        and parameter.defaultValue() is None
    }
    assert required - {"TARGETS", "ZONES", "THRESHOLD"} == {"INPUT", "VALUE_FIELD", "TIME_FIELD"}


@pytest.mark.parametrize("name", OPTIONS)
def test_options_keep_their_order(provider, name):
    options = provider.algorithm("crossvalidate").parameterDefinition(name).options()
    for position, word in enumerate(OPTIONS[name].split(", ")):
        assert word in options[position].lower()


def test_the_manual_names_every_parameter_and_output(provider):
    manual = "".join(
        (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        for page in ("algorithms", "explore", "prepare", "areas", "network")
    )
    names = {
        definition.name()
        for algorithm in provider.algorithms()
        for definition in (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())
    }
    assert {name for name in names if f"`{name}`" not in manual} == set()


WITHOUT = """
import json, sys
for name in sys.argv[1:]:
    sys.modules[name] = None
from support.qgis_app import load_provider
from support.qgis_runs import refusal
verdicts = {algorithm.name(): algorithm.canExecute() for algorithm in load_provider().algorithms()}
print(json.dumps([verdicts, refusal("krige")]))
"""


@pytest.mark.parametrize("library", ["scipy", "shapely"])
def test_without_a_library_the_plugin_loads_and_says_what_to_install(library):
    command = [sys.executable, "-c", WITHOUT, library]
    output = subprocess.check_output(command, cwd=ROOT / "tests", timeout=300)
    verdicts, message = json.loads(output)
    assert f"lacks: {library}." in message and "install" in message
    assert verdicts == {name: [False, message] for name in (*NAMES, "prepare")}


@pytest.mark.parametrize(
    ("platform", "advice"),
    [
        ("win32", "OSGeo4W Setup"),
        ("darwin", "pip install scipy shapely"),
        ("flatpak", "org.qgis.qgis install --user scipy shapely"),
        ("linux", "apt install python3-scipy python3-shapely"),
    ],
)
def test_the_advice_suits_the_platform(platform, advice):
    assert advice in installation_advice(["scipy", "shapely"], platform)
