"""Small made-up networks, read and screened as a run would."""

import numpy as np
from spacetime_kriging.core import read_observations
from spacetime_kriging.core.data.steps import choose_steps
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.screening.screen import screen

DAY, DAYS = 86400.0, TimeAxis(True, "days")
_RANDOM = np.random.default_rng(0)
PLACES = _RANDOM.uniform(0, 5e4, (20, 2)) + 5e5
STATION, TIME = np.tile(np.arange(20), 12), np.repeat(np.arange(12.0), 20)
FIXES = _RANDOM.normal(0, 6, (240, 2))


def observations(places, times=TIME, crs=32632, **options):
    data = read_observations(*places.T, times, np.zeros(len(times)), crs=crs, **options)
    return screen(data).observations


def network(*arguments, **options):
    return observations(*arguments, **options).network


def counts(found):
    return len(found.sites), len(set(found.station_of))


MONTHS = (np.datetime64("2001-01") + np.arange(36)).astype("datetime64[s]").astype(float)


def daily(days, stations=8):
    dates = np.repeat(np.datetime64("2023-01-01") + np.arange(days), stations)
    return PLACES[np.arange(len(dates)) % stations], dates


def labels(data, *arguments, **options):
    steps = choose_steps(data, *arguments, **options)
    return data.axis.labels(np.array([step.instant for step in steps]))


def record(first, count, every, stations=8):
    dates = np.repeat(np.datetime64(first) + every * np.arange(count), stations)
    return PLACES[np.arange(len(dates)) % stations], dates.astype("M8[s]")
