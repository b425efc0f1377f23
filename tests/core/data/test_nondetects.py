import pytest
from spacetime_kriging import core
from support.plain_kriging import recording


def read(values, **options):
    progress, log = recording()
    count = range(len(values))
    data = core.read_observations(count, count, count, values, progress=progress, **options)
    return data, "\n".join(log)


@pytest.mark.parametrize(
    "text",
    [
        "<0.5",
        "< 0.5",
        "ND<0.5",
        "nd < .5",
        "<=0.5",
        "≤0.5",
        "ND(0.5)",
        "ND (<0.5)",
        "0.5 U",
        "<5e-1",
    ],
)
def test_the_ways_to_write_a_limit(text):
    data, log = read(["1.5", text, "2"])
    assert data.values.tolist() == [1.5, 0.5, 2] and data.below.tolist() == [False, True, False]
    assert "non-detect in 1 of 3 rows, with a limit of 0.5" in log


def test_limits_follow_the_columns_decimal_mark():
    data, log = read(["1,25", "<0,5", "<1", "7"])
    assert data.values.tolist() == [1.25, 0.5, 1, 7] and "limits from 0.5 to 1" in log


@pytest.mark.parametrize(
    ("others", "limit", "source"),
    [
        (["<1", "<1", "<5", "3"], 1, "commonest limit"),
        (["4", "0.2", "3", "9"], 0.2, "lowest value"),
    ],
)
def test_a_non_detect_without_a_limit_borrows_one_and_says_so(others, limit, source):
    data, log = read(["ND", "<LOD", *others])
    assert data.values[:2].tolist() == [limit] * 2 and data.below[:2].all() and source in log


@pytest.mark.parametrize(
    "flags",
    [[True, False, None], [1, 0, None], ["<", "", "="], ["Yes", "no", ""], ["U", "J", None]],
)
def test_flags(flags):
    assert read([1, 2, 3], below_limit=flags)[0].below.tolist() == [True, False, False]


def test_a_missing_value_code_is_no_limit():
    data, _ = read([-999, 2, 3], below_limit=[1, 1, 0], missing_values=[-999])
    assert data.values.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("values", "flags", "message"),
    [
        ([1, 2], ["E", ""], 'holds "E"'),
        (["<1", "<2"], None, "nothing to map"),
        ([1, 2], [1], "length"),
    ],
)
def test_refusals(values, flags, message):
    with pytest.raises(core.KrigingError, match=message):
        read(values, below_limit=flags)
