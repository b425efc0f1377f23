import pytest
from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLabel, QWidget
from spacetime_kriging.core.covariance.parameters import Scales, Unit, parameters
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.covariance.shapes import SHAPES
from spacetime_kriging.core.errors import ModelError
from spacetime_kriging.core.model.describe import practical_range
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.selection.compare import USUAL_FAMILIES
from spacetime_kriging.ui.model.families import ADVICE
from spacetime_kriging.ui.model.form import ModelForm
from support.qt_events import choose, click, type_in, wait_until

SCALES = Scales(variance=123.456789012, distance=2e5, duration=3.0)


@pytest.fixture
def form():
    form = ModelForm("pm10")
    form.show_model(Model(FAMILIES["separable"].start(SCALES), "days"), SCALES)
    form.resize(500, 900)
    form.show()
    form.activateWindow()
    yield form
    form.deleteLater()


def size(found):
    """Distances are shown in kilometres."""
    return 1000 if found.unit in (Unit.DISTANCE, Unit.SPEED) else 1


def control(form, path):
    wait_until(lambda: True)
    return form.widget().findChild(QWidget, path)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "separable"])
def test_every_parameter_of_every_family_can_be_edited_and_locked(form, name):
    family = FAMILIES[name]
    choose(control(form, "covariance"), family.title)
    assert form.model().covariance == family.start(SCALES)
    for found in parameters(form.model()):
        assert control(form, found.path).value() == found.value / size(found)
        click(control(form, f"{found.path}.lock"))
    assert set(form.model().fixed) == {found.path for found in parameters(form.model())}
    first = parameters(form.model())[0]
    type_in(control(form, first.path), typed := f"{0.5 * first.value / size(first):.3g}")
    assert form.draft.part(first.path) == float(typed) * size(first)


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
    assert {"km", "days", "> 0", "[0, 1]", "practical range 599.1 km"} <= texts
    assert control(form, "covariance.space.range").text() == "200"
    assert not any("²" in text for text in texts)


def test_a_small_site_stays_in_metres(form):
    site = Scales(variance=1.0, distance=80.0, duration=3.0)
    form.show_model(Model(FAMILIES["metric"].start(site), "days"), site)
    assert {"m", "m/day"} <= {label.text() for label in form.widget().findChildren(QLabel)}
    assert control(form, "covariance.speed").value() == form.model().covariance.speed


def test_a_wrong_distance_is_quoted_as_it_was_typed(form):
    type_in(control(form, "covariance.space.range"), "-2")
    with pytest.raises(ModelError, match=r"^Space range is -2, but it must be above 0"):
        form.model()


def test_the_families_are_grouped_with_the_usual_ones_first_and_a_line_on_each(form):
    box = control(form, "covariance")
    names = [box.itemData(row) for row in range(box.count())]
    assert sorted(filter(None, names)) == sorted(FAMILIES)
    assert set(names[1 : names.index(None, 1)]) == set(USUAL_FAMILIES)
    for row, name in enumerate(names):
        assert bool(box.itemData(row, ADVICE)) == box.model().item(row).isEnabled() == bool(name)
    assert box.currentData(ADVICE) in [each.text() for each in form.widget().findChildren(QLabel)]


def test_going_back_restores_a_shape_a_term_and_an_anisotropy(form):
    choose(control(form, "covariance"), "Nested")
    click(control(form, "anisotropy"))
    type_in(control(form, "anisotropy.azimuth"), "120")
    type_in(control(form, "covariance.terms.0.space.range"), "123.45")
    before = form.model()
    for path, other, own in (
        ("covariance.terms.0.space", "Gaussian", "Exponential"),
        ("covariance.terms.0", "Gneiting", "Separable"),
    ):
        choose(control(form, path), other)
        choose(control(form, path), own)
    click(control(form, "anisotropy"))
    click(control(form, "anisotropy"))
    assert form.model() == before and not form.draft.is_start
