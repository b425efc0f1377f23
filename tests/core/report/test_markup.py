import pytest
from spacetime_kriging.core.report.markup import Html, facts, section, table, tag
from spacetime_kriging.core.report.text import number, p_value, score


def test_text_and_attributes_are_escaped_but_markup_is_not():
    inner = tag("b", "<&>", title='"x"')
    assert tag("p", inner) == '<p><b title="&quot;x&quot;">&lt;&amp;&gt;</b></p>'


def test_markup_joined_to_text_by_hand_is_text_again():
    assert "<b>" not in tag("p", tag("b", "x") + "<b>")


def test_what_is_empty_is_left_out():
    assert section("Title", Html(), "") == ""
    assert "Unused" not in facts([("Used", "1"), ("Unused", "")])
    assert "Unused" not in table(("Used", "Unused"), [("1", ""), ("2", "")])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (6.0712, "6.071"),
        (-0.0, "0"),
        (-12345.6, "−12,350"),
        (999.99, "1,000"),
        (1.5e-9, "1.5e−09"),
        (float("nan"), "–"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_scores_keep_their_zeros():
    assert [score(v, 3) for v in (1.0, -0.05, 99.99, 1234.0, 0.0)] == [
        "1.00",
        "−0.0500",
        "100",
        "1,230",
        "0",
    ]


def test_p_values():
    assert [p_value(p) for p in (None, 1e-9, 0.0494, 0.5)] == ["–", "≤ 0.001", "0.049", "0.50"]
