"""Every report, read back as a browser would."""

import base64
import sys
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.exploration.explore import explore
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.report.breakdown import by_place, by_time
from spacetime_kriging.core.report.comparison import comparison_report
from spacetime_kriging.core.report.exploration import exploration_report
from spacetime_kriging.core.report.fit import fit_report, kriging_report
from spacetime_kriging.core.report.text import number, score
from spacetime_kriging.core.report.validation import validation_report
from spacetime_kriging.core.report.variogram import variogram_report
from spacetime_kriging.core.selection.compare import Entry, compare_families
from spacetime_kriging.core.selection.fit import fit_model
from spacetime_kriging.core.validation.crossvalidation import cross_validate, each_step_alone
from support import assumption_cases as cases

NAME, COVARIATE = '<b>"x" & 数据', "<i>$\\height$"
MEAN = Mean(covariates=(COVARIATE,))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [text for name, text in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def after(self, text, count):
        start = self.texts.index(text) + 1
        return self.texts[start : start + count]


@cache
def network():
    data = cases.stations(np.random.default_rng(0), 12, 30)
    return replace(data, name=NAME, covariates={COVARIATE: np.sin(data.x)})


@cache
def fitted():
    return fit_model(network(), MEAN, FitSettings("separable", "reml"))


@cache
def compared():
    return compare_families(
        network(), MEAN, ["independent", "separable"], "wls", None, "observation"
    )


def validated(data, model, scheme="location"):
    validation = cross_validate(data, model, scheme=scheme)
    return validation_report(validation, model, each_step_alone(validation))


REPORTS = {
    "variogram": lambda: variogram_report(fitted().variogram, network(), MEAN),
    "fit": lambda: fit_report(fitted(), network()),
    "model": lambda: kriging_report(Kriger(network(), fitted().model), None),
    "comparison": lambda: comparison_report(compared(), network()),
    "validation": lambda: validated(network(), fitted().model),
    "exploration": lambda: exploration_report(explore(network(), MEAN, fitted().model)),
}


@pytest.fixture
def without_matplotlib(monkeypatch):
    for name in ["matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))]:
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("kind", REPORTS)
def test_is_one_offline_file_in_which_names_stay_text(kind):
    page = Page(REPORTS[kind]())
    assert not page.tags & {"b", "i", "script", "link"}
    assert any(NAME in text for text in page.texts)
    assert any(COVARIATE in text for text in page.texts)
    assert len(page.addresses) >= 2
    for address in page.addresses:
        prefix, content = address.split(",")
        assert prefix == "data:image/png;base64"
        assert base64.b64decode(content).startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", REPORTS)
def test_keeps_its_tables_without_matplotlib(kind, without_matplotlib):
    page = Page(REPORTS[kind]())
    assert "table" in page.tags
    assert "img" not in page.tags
    assert any("Install the Python package matplotlib" in text for text in page.texts)


def test_parameters_have_units_and_practical_ranges(without_matplotlib):
    page = Page(kriging_report(Kriger(network(), cases.separable(space_range=2000.0)), None))
    # An exponential falls to 5% at ln 20 = 2.996 times its range.
    assert page.after("Space range", 2) == ["2 km", "5.99 km"]
    assert page.after("Time range", 2) == ["2 days", "5.99 days"]


def test_coefficients_and_parameters_come_with_standard_errors(without_matplotlib):
    page, term = Page(REPORTS["fit"]()), fitted().coefficients[1]
    assert page.after(COVARIATE, 2) == [number(term.value), number(term.standard_error, 2)]
    error = fitted().standard_errors["covariance.sill"]
    assert page.after("Sill", 2)[1] == number(error, 2)


@pytest.mark.parametrize(
    ("true_time_range", "model_time_range", "scheme", "answer"),
    [
        (8.0, 8.0, "observation", "Yes."),
        (0.01, 8.0, "observation", "No."),
        (0.01, 0.01, "location", "Hardly"),
        (2.0, 2.0, "forecast", "This cannot be told"),
    ],
)
def test_does_time_help(true_time_range, model_time_range, scheme, answer, without_matplotlib):
    random = np.random.default_rng(0)
    data = cases.stations(random, 20, 20, space_range=100.0, time_range=true_time_range)
    page = Page(validated(data, cases.separable(100.0, model_time_range), scheme))
    assert page.after("Does time help?", 1)[0].startswith(answer)


@pytest.mark.parametrize(
    ("factor", "verdict"), [(3, "narrow"), (1, "as they should"), (0.3, "wider")]
)
def test_the_intervals_are_judged(factor, verdict, without_matplotlib):
    data = replace(network(), values=factor * network().values)
    assert verdict in validated(data, cases.separable(), "observation")


def test_reports_say_what_was_chosen_and_what_is_censored(without_matplotlib):
    values = np.maximum(np.exp(network().values), 0.5)
    data = replace(network(), values=values, below=values == 0.5)
    chosen = {"local_variance": True, "statistic": "median", "offered": (COVARIATE, "depth")}
    mean = replace(MEAN, transform="box_cox", box_cox_lambda=1 / 3, varying=(COVARIATE,), **chosen)
    model = replace(cases.separable(), mean=mean, inflation=1.2, fit={"reasons": "It is best."})
    for html in (kriging_report(Kriger(data, model), None), validated(data, model, "time")):
        page = Page(html)
        for label, text in {
            "Mean": "changes with time",
            "Transform": "Cube root",
            "Covariates not used": "depth",
            "Censored": f"{data.below.sum()} non-detects",
            "Variance": "Multiplied by 1.2",
            "Prediction": "median",
            "Chosen by the fit": "It is best.",
        }.items():
            assert text in page.after(label, 1)[0]
    assert "stand-in" in exploration_report(explore(data))
    assert "stand-in" in variogram_report(fitted().variogram, data)
    assert "stand-in" not in REPORTS["variogram"]()


def test_a_comparison_names_the_winner_and_the_failures(without_matplotlib):
    failed = Entry("gneiting", "Gneiting", failure="No reason.")
    comparison = replace(compared(), rows=(*compared().rows, failed))
    page = Page(comparison_report(comparison, network()))
    assert any(text.startswith("Separable predicts best: it scores") for text in page.texts)
    assert page.after("Separable", 1) == [score(comparison.rows[0].scores.rmse)]
    assert "Gneiting is left out: No reason." in page.texts
    assert "AIC" not in page.texts


def test_breakdowns_equal_plain_sums():
    validation = cross_validate(network(), cases.separable())
    for groups, key in (
        (by_place(validation), validation.x),
        (by_time(validation), validation.instants),
    ):
        assert len(groups.first) == len(set(key))
        for index, first in enumerate(groups.first):
            errors = (validation.prediction - validation.observed)[key == key[first]]
            assert groups.count[index] == len(errors)
            assert groups.bias[index] == pytest.approx(errors.mean())
            assert groups.rmse[index] == pytest.approx(np.sqrt(np.mean(errors**2)))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "narrowed",
    [
        lambda data: data.subset(data.instants == 0),
        lambda data: data.subset(data.x == data.x[0]),
        lambda data: replace(data, values=0 * data.values + 3).subset(data.instants < 3),
    ],
    ids=["one time", "one place", "constant"],
)
def test_degenerate_data_still_get_their_plots(narrowed):
    data, model = narrowed(network()), cases.separable()
    for html in (
        kriging_report(Kriger(data, model), None),
        validated(data, model, "observation"),
        exploration_report(explore(data, None, model)),
    ):
        page = Page(html)
        assert "img" in page.tags
        assert not {"nan", "inf"} & {word for text in page.texts for word in text.split()}
