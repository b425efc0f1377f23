import math
import random
from decimal import Decimal

import numpy as np
import pytest
from spacetime_kriging.core.data.numbers import parse_number, parse_numbers, read_numbers
from spacetime_kriging.core.errors import DataError, KrigingError, SettingsError

NAN = math.nan


@pytest.mark.parametrize(
    ("cells", "expected", "unreadable"),
    [
        (["12.5", " 7 ", "NA", "", None, "ND<1", "0"], [12.5, 7, NAN, NAN, NAN, NAN, 0], 1),
        (["3,5", "1.234,5", " 7 ", "1.234", "1,234"], [3.5, 1234.5, 7, 1234, 1.234], 0),
        (["1,234.5", "1,234", "1.234"], [1234.5, 1234, 1.234], 0),
        (["16.696", "31.667"], [16.696, 31.667], 0),
        (["0,123", "1,234"], [0.123, 1.234], 0),
        (["1,234,567", "1,234"], [1234567, 1234], 0),
        (["1\u00a0234,5", "\u22122,5", "1e-3", "1,5E2"], [1234.5, -2.5, 0.001, 150], 0),
        (["\uff11\uff12.5", "\ufeff3", "10²"], [12.5, 3, NAN], 1),
        (["1'234.5", "12,34,567.5", '"8"'], [1234.5, 1234567.5, 8], 0),
        (["12.5", "3,5", "1.234,5", "1.234"], [NAN, 3.5, 1234.5, NAN], 2),
        (["12.5", "2.5", "3,5", "1,234"], [12.5, 2.5, NAN, NAN], 2),
        (["1_000", "0x10", "1e999", "5 mg", "<0.5", "1"], [NAN] * 5 + [1], 5),
        ([1, 2.5, None, math.inf, True], [1, 2.5, NAN, NAN, 1], 0),
        ([Decimal("1.5"), b"2", 3, [4]], [1.5, 2, 3, NAN], 1),
        (np.ma.array([1, 2], mask=[True, False]), [NAN, 2], 0),
    ],
)
def test_a_column_is_read_by_one_convention(cells, expected, unreadable):
    column = read_numbers(cells, "v")
    np.testing.assert_array_equal(column.values, expected)
    assert column.unreadable.sum() == unreadable
    assert bool(column.examples) == bool(unreadable)


def test_an_ambiguous_column_is_refused_until_the_separator_is_given():
    cells = ["1,234", "12", "2,500"]
    with pytest.raises(DataError, match=r'"depth".*1234 or 1\.234.*Decimal separator'):
        read_numbers(cells, "depth")
    assert read_numbers(cells, "depth", ".").values.tolist() == [1234, 12, 2500]
    assert read_numbers(cells, "depth", ",").values.tolist() == [1.234, 12, 2.5]
    assert read_numbers(["1.234"], "depth", ",").values.tolist() == [1234]


def test_typed_numbers():
    assert [parse_number(text, "N") for text in ("2,5", " -1e3 ", "1.234")] == [2.5, -1000, 1.234]
    assert parse_numbers("-9999, -999 0.5,7", "N") == (-9999, -999, 0.5, 7)
    assert parse_numbers("0,05; 0,95", "N") == (0.05, 0.95)
    assert parse_numbers("NA, -9", "N", skip_words=True) == (-9,)
    for text in ("1,234", "nan", "inf", "five", ""):
        with pytest.raises(SettingsError, match='"Threshold"'):
            parse_number(text, "Threshold")


@pytest.mark.parametrize(("grouping", "decimal"), [(",", "."), (".", ","), (" ", ","), ("", ",")])
def test_formatted_numbers_come_back(grouping, decimal):
    generator = np.random.default_rng(1)
    values = np.round(generator.normal(size=500) * 10.0 ** generator.integers(0, 9, 500), 2)
    marks = str.maketrans({",": grouping, ".": decimal})
    texts = [f"{value:,.2f}".translate(marks) for value in values]
    np.testing.assert_array_equal(read_numbers(texts, "v").values, values)


def test_any_text_gives_numbers_or_our_own_error():
    generator = random.Random(2)
    pieces = [*"0123456789" * 2, *"..,,+-eE '_%<\0\n٣²", "000", "nan", "inf", "9" * 400]
    read = 0
    for _ in range(1500):
        cells = ["".join(generator.choices(pieces, k=generator.randrange(6))) for _ in range(3)]
        try:
            column = read_numbers(cells, "v")
        except KrigingError:
            continue
        assert not np.isinf(column.values).any()
        for cell, value in zip(cells, column.values):
            assert np.isnan(value) or any(digit in cell for digit in "0123456789")
            read += not np.isnan(value)
    assert read > 500
