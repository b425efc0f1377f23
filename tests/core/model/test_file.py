import copy
import json
import random
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.covariance.geometry import Anisotropy, Velocity
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.covariance.shapes import Exponential, Spherical
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.errors import ModelError, OutputError
from spacetime_kriging.core.model.file import (
    model_from_json,
    model_to_json,
    read_model,
    write_model,
)
from spacetime_kriging.core.model.model import Model
from support.families import GLOBE, random_model
from support.samples import REFERENCE

FILE = REFERENCE / "models" / "separable.json"
TEXT = FILE.read_text()
SEPARABLE = Model(Separable(124, Exponential(558000, 0.14), Spherical(5.6)), "days")
FULL = replace(
    SEPARABLE,
    nugget=0.1 + 0.2,
    measurement_error=2.0,
    anisotropy=Anisotropy(30, 0.5),
    velocity=Velocity(5e4, -1e-7),
    mean=Mean(None, 1, 2, 3, Duration(1, "years"), ('höhe "数"',), "logit", 0.5, (0, 100), True),
    fixed=("nugget", "covariance.space.range"),
    space=replace(GLOBE, crs='GEOGCRS["WGS 84"]'),
    fit={"method": "reml", "errors": {"nugget": np.float32(0.5)}, "aic": np.nan, "n": np.int64(3)},
)


def test_the_reference_file():
    assert read_model(FILE) == SEPARABLE


def test_everything_survives_a_round_trip(tmp_path):
    path = tmp_path / "özgür's maps & 数据" / "model.json"
    write_model(FULL, path)
    found = read_model(path)
    assert found == FULL
    assert found.fit == {"method": "reml", "errors": {"nugget": 0.5}, "aic": None, "n": 3}
    assert '"time": {"shape": "spherical", "range": 5.6}\n' in path.read_text("utf-8")
    assert list(path.parent.iterdir()) == [path]


def test_a_constant_mean_is_not_the_same_as_none():
    assert model_from_json(model_to_json(replace(SEPARABLE, mean=Mean()))).mean == Mean(
        transform="none"
    )


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "model.json"
    path.write_bytes(model_to_json(FULL).replace("\n", newline).encode(encoding))
    assert read_model(path) == FULL


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"sill"', '"sil"', '"covariance" has the unknown key "sil". Did you mean "sill"'),
        ('"nugget"', '"Nugget"', 'Did you mean "nugget"'),
        ('"family"', '"famly"', 'Did you mean "family"'),
        ('"format_version"', '"formatVersion"', 'Did you mean "format_version"'),
        ('"range": 5.6', '"range": 5.6, "smoothness": 1', "Use one of range, nugget_share"),
        ('"separable"', '"seperable"', '"covariance.family".*Did you mean "separable"'),
        ('"spherical"', '"Sph"', '"covariance.time.shape".*Use one of exponential, gaussian'),
        ('"days"', '"day"', '"time_unit".*Did you mean "days"'),
        ('"sill": 124,', "", '"covariance" lacks the key "sill"'),
        ('"format_version": 1,', "", 'lacks the key "format_version"'),
        ("0.14", "1.4", '"covariance.space.nugget_share" is 1.4, but.*at least 0 and at most 1'),
        ("5.6", "0", '"covariance.time.range" is 0, but it must be above 0'),
        ("124", "NaN", '"covariance.sill" is NaN, but it must be a finite number'),
        ("124", "-Infinity", '"covariance.sill".*finite'),
        ("124", "1e999", '"covariance.sill".*finite'),
        ("124", "9" * 5000, '"covariance.sill".*finite'),
        ("124", '"124"', '"covariance.sill" is "124", but it must be a number, without quotes'),
        ("124", "true", '"covariance.sill" is true'),
        ("124", "null", '"covariance.sill" is null'),
        ("124", '124, "sill": 1', '"sill" is given twice'),
        ("5.6", "5,6", "Line 14, column 18.*decimal points"),
        ('version": 1', 'version": 3, "new_key": 0', '"format_version" is 3.*Update the plugin'),
        ('"nugget": 0', '"fixed": ["covariance.sil"]', 'Did you mean "covariance.sill"'),
        ('"nugget": 0', '"mean": {"space_trend": 3}', '"mean".*one of 0, 1, 2'),
        ('"nugget": 0', '"mean": {"logit_limits": [1]}', '"mean.logit_limits" must be two'),
        ('"nugget": 0', '"anisotropy": {"azimuth": 0, "ratio": 2}', '"anisotropy.ratio".*most 1'),
        ('"nugget": 0', '"space": {"vertical": "depth"}', '"space" has the unknown key "vertical"'),
        ('"nugget": 0', '"fit": {"a": ' + "[" * 40 + "]" * 40 + "}", "more than 32 deep"),
        ("124", "[" * 200_000, "more than 32 deep"),
        ("124", "124" + " " * 1_000_000, "limit of 1 MB"),
        (TEXT, "[]", "The model is a list"),
        (TEXT, " ", "empty"),
        (TEXT, TEXT[:-4], "at the end"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_are_named(tmp_path, old, new, message):
    path = tmp_path / "mine.json"
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(ModelError, match=f'^Model file "mine.json": .*{message}'):
        read_model(path)


def test_unreadable_files(tmp_path):
    legacy = tmp_path / "legacy.json"
    legacy.write_bytes(TEXT.replace("days", "días").encode("cp1252"))
    for path, message in (
        (legacy, "Line 3.*UTF-8"),
        (tmp_path / "no", "Cannot"),
        (tmp_path, "Cannot"),
    ):
        with pytest.raises(ModelError, match=message):
            read_model(path)


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    path = tmp_path / "model.json"
    write_model(SEPARABLE, path)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(OutputError, match="No space left"):
        write_model(FULL, path)
    assert list(tmp_path.iterdir()) == [path]
    assert read_model(path) == SEPARABLE


JUNK = [None, True, 0, -1, 1, 2, 3, 0.5, 1e308, 1e-320, np.nan, "", "any", "\ud800", [], {}, [[]]]


def slots(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], (dict, list)):
            yield from slots(value[key])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", FAMILIES)
def test_any_edit_gives_a_model_or_our_own_error(family):
    chance, rng = random.Random(1), np.random.default_rng(1)
    covariance = random_model(FAMILIES[family], rng, GLOBE).covariance
    text = model_to_json(replace(FULL, covariance=covariance, fixed=("nugget",)))
    refused = 0
    for _ in range(150):
        layout = json.loads(text)
        places = list(slots(layout["covariance"] if chance.random() < 0.6 else layout))
        (holder, key), (other, other_key) = chance.choices(places, k=2)
        holder[key] = copy.deepcopy(chance.choice([*JUNK, *[other[other_key]] * 5]))
        if chance.random() < 0.1:
            del holder[key]
        try:
            model = model_from_json(json.dumps(layout))
        except ModelError as error:
            refused += bool(str(error).encode())
        else:
            assert model_from_json(model_to_json(model)) == model
    assert 30 < refused < 150


def test_any_bytes_give_a_model_or_our_own_error():
    chance = random.Random(2)
    for encoding in ("utf-8", "utf-16") * 500:
        content = bytearray(model_to_json(FULL).encode(encoding))
        start = chance.choice([0, chance.randrange(len(content))])
        content[start : start + chance.randrange(5)] = chance.randbytes(chance.randrange(4))
        with suppress(ModelError):
            assert isinstance(model_from_json(bytes(content)), Model)
