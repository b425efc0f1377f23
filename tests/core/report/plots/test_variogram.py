import numpy as np
import pytest
from matplotlib.figure import Figure
from spacetime_kriging.core.report.plots.variogram import draw_curves, draw_surfaces
from spacetime_kriging.core.variography import sample_variogram
from support import assumption_cases as cases

SAMPLE = cases.sample_of(cases.stations(np.random.default_rng(0), 15, 20))


def test_the_lines_are_the_model_and_the_dots_the_sample():
    figure, variogram = Figure(), sample_variogram(SAMPLE)
    draw_curves(figure, variogram, cases.separable())
    in_space, in_time = figure.axes
    for line, scale in ((in_space.lines[0], cases.RANGE), (in_time.lines[0], cases.DURATION)):
        lag, gamma = line.get_data()
        assert gamma == pytest.approx(cases.NUGGET + 1 - np.exp(-lag / scale))
    simultaneous = np.column_stack([variogram.distance, variogram.gamma])[variogram.lag_bin == 0]
    assert np.asarray(in_space.collections[0].get_offsets()) == pytest.approx(simultaneous)


def test_directions_are_pooled_and_a_redraw_starts_afresh():
    figure, surfaces = Figure(), []
    for sectors in (1, 8):
        draw_surfaces(figure, sample_variogram(SAMPLE, sectors=sectors), cases.separable())
        surfaces.append(figure.axes[0].collections[0].get_array().compressed())
        assert len(figure.axes) == 3 + 2  # panels and colour bars
    # A simultaneous pair counts half in each direction, and the counts are rounded up.
    assert surfaces[1] == pytest.approx(surfaces[0], rel=0.02)
