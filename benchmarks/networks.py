"""Simulated tables shaped like the files that users bring. Columns are x, y, day and value."""

import numpy as np

CORNER, FIRST_DAY = np.array([4e5, 55e5]), 12784
WAVES = 400


def field(random, places, times, distance, duration):
    """Of variance 1, and nearly Gaussian, with an exponential covariance in space and time."""
    frequencies = random.normal(size=(3, WAVES)) / np.abs(random.normal(size=WAVES))
    phases = np.column_stack([places / distance, times / duration]) @ frequencies
    return np.cos(phases + random.uniform(0, 2 * np.pi, WAVES)).sum(axis=1) * (2 / WAVES) ** 0.5


def visited_wells():
    """746 irregular visits to 45 wells in five years, with skewed concentrations."""
    random = np.random.default_rng(1)
    wells = random.normal(0, 900, (45, 2))
    places, days = wells[random.integers(45, size=746)], random.uniform(0, 1860, 746).round()
    logs = 1.5 * field(random, places, days, 1000, 2000) + random.normal(0, 0.4, 746)
    return np.column_stack([CORNER + places, FIRST_DAY + days, 20 * np.exp(logs)])


def daily_stations():
    """About 13,000 values at 150 stations on 89 days: weather, and a level for each station."""
    random = np.random.default_rng(2)
    stations = random.uniform(0, 8e5, (150, 2))
    station, days = np.nonzero(random.random((150, 89)) > 0.025)
    places = stations[station]
    roots = 7 + field(random, places, days, 3e5, 2) + 0.4 * field(random, places, 0 * days, 2e4, 1)
    values = (roots + random.normal(0, 0.25, len(days))) ** 2
    return np.column_stack([CORNER + places, FIRST_DAY + days, values])


def water_levels():
    """About 16,000 yearly levels in 946 clustered wells, which come and go over 45 years."""
    random = np.random.default_rng(3)
    centres = random.uniform(0, [48e4, 39e4], (40, 2))
    wells = centres[random.integers(40, size=946)] + random.normal(0, 1.5e4, (946, 2))
    middle, half = random.uniform(0, 45, (946, 1)), random.uniform(2, 20, (946, 1))
    is_read = (np.abs(np.arange(45) - middle) < half) & (random.random((946, 45)) > 0.1)
    well, years = np.nonzero(is_read)
    places = wells[well]
    levels = 2500 + 300 * field(random, places, 0 * years, 1e6, 1) + 0.002 * places[:, 0]
    levels += 15 * field(random, places, years, 3e4, 150) + random.normal(0, 0.7, len(years))
    return np.column_stack([CORNER + places, 1978 + years, levels])
