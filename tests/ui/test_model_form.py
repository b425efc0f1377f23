import pytest
from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLabel, QWidget
from spacetime_kriging.core.covariance.parameters import Scales, parameters
from spacetime_kriging.core.covariance.registry import FAMILIES, SHAPES
from spacetime_kriging.core.errors import ModelError
from spacetime_kriging.core.model.describe import practical_range
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.ui.model.form import ModelForm
from support.qt_events import choose, click, type_in, wait_until

SCALES = Scales(variance=123.456789012, distance=2e5, duration=3.0)


@pytest.fixture
def form():
    form = ModelForm()
    form.show_model(Model(FAMILIES["separable"].start(SCALES), "days"), SCALES)
    form.resize(500, 900)
    form.show()
    form.activateWindow()
    yield form
    form.deleteLater()


def control(form, path):
    wait_until(lambda: True)
    return form.widget().findChild(QWidget, path)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "separable"])
def test_every_parameter_of_every_family_can_be_edited_and_locked(form, name):
    family = FAMILIES[name]
    choose(control(form, "covariance"), family.title)
    assert form.model().covariance == family.start(SCALES)
    for found in parameters(form.model()):
        assert control(form, found.path).value() == found.value
        click(control(form, f"{found.path}.lock"))
    assert set(form.model().fixed) == {found.path for found in parameters(form.model())}
    first = parameters(form.model())[0]
    type_in(control(form, first.path), f"{0.5 * first.value:.3g}")
    assert form.draft.part(first.path) == float(f"{0.5 * first.value:.3g}")


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "exponential"])
def test_every_shape_can_be_chosen(form, name):
    choose(control(form, "covariance.time"), SHAPES[name].title)
    assert form.model().covariance.time.shape == name


def test_another_shape_keeps_the_reach(form):
    before = practical_range(form.model().covariance.space)
    choose(control(form, "covariance.space"), "Gaussian")
    assert practical_range(form.model().covariance.space) == pytest.approx(before, rel=0.01)
    assert control(form, "covariance.space").findText("Damped periodic") == -1


def test_a_value_out_of_bounds_is_named_with_its_bound(form):
    type_in(control(form, "covariance.space.nugget_share"), "1.5")
    with pytest.raises(ModelError, match=r"^Space nugget share is 1\.5, .*at most 1"):
        form.model()


def test_passing_through_a_number_loses_no_digit(form):
    editor = control(form, "covariance.sill")
    editor.setFocus()
    QTest.keyClick(editor, Qt.Key.Key_Return)
    QTest.keyClick(editor, Qt.Key.Key_Tab)
    assert editor.text() == "123.46" and form.model().covariance.sill == SCALES.variance


def test_tiny_numbers_and_decimal_commas(form):
    before = QLocale()
    QLocale.setDefault(QLocale("de"))
    try:
        type_in(control(form, "nugget"), "2,5e-14")
        assert form.model().nugget == 2.5e-14 and control(form, "nugget").text() == "2,5e-14"
    finally:
        QLocale.setDefault(before)


def test_the_arrows_stay_within_bounds(form):
    for _ in range(30):
        QTest.keyClick(control(form, "covariance.time.nugget_share"), Qt.Key.Key_Up)
        QTest.keyClick(control(form, "covariance.time.range"), Qt.Key.Key_Down)
    time = form.model().covariance.time
    assert time.nugget_share == 1 and 0 < time.range < 0.5


def test_locks_follow_their_term_when_another_is_removed(form):
    choose(control(form, "covariance"), "Nested")
    click(control(form, "covariance.terms.add"))
    choose(control(form, "covariance.terms.2"), "Metric")
    click(control(form, "covariance.terms.2.speed.lock"))
    click(control(form, "covariance.terms.0.sill.lock"))
    click(control(form, "covariance.terms.0.remove"))
    model = form.model()
    assert [term.family for term in model.covariance.terms] == ["separable", "metric"]
    assert model.fixed == ("covariance.terms.1.speed",)


def test_the_order_of_an_autoregression_can_change(form):
    choose(control(form, "covariance"), "Dynamic")
    click(control(form, "covariance.partial_correlations.add"))
    type_in(control(form, "covariance.partial_correlations.1"), "-0.2")
    assert form.model().covariance.partial_correlations[1:] == (-0.2,)
    click(control(form, "covariance.partial_correlations.remove"))
    assert len(form.model().covariance.partial_correlations) == 1


def test_lists_of_numbers_are_read_and_checked(form):
    choose(control(form, "covariance"), "Shapiro-Botha")
    type_in(control(form, "covariance.time_nodes"), "0.1, 0.5; 2")
    assert form.model().covariance.time_nodes == (0.1, 0.5, 2.0)
    type_in(control(form, "covariance.time_nodes"), "0.1 x 2")
    with pytest.raises(ModelError, match="time_nodes"):
        form.model()


def test_anisotropy_and_velocity_switch_on_and_off(form):
    for name in ("anisotropy", "velocity"):
        click(control(form, name))
    type_in(control(form, "anisotropy.azimuth"), "120")
    click(control(form, "velocity.east.lock"))
    assert form.model().anisotropy.azimuth == 120 and form.model().velocity.east > 0
    click(control(form, "velocity"))
    assert form.model().velocity is None and form.model().fixed == ()


def test_units_and_practical_ranges_are_shown(form):
    texts = {label.text() for label in form.widget().findChildren(QLabel)}
    assert {"m", "days", "> 0", "[0, 1]", "practical range 599.1 km"} <= texts
