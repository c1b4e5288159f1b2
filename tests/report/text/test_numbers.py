import pytest

from robustcap.report.text.numbers import column, counted, listed, number, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [(33680.0000001, "33,680"), (12345678.9, "12,345,679"), (1200, "1,200"), (-2.5, "-2.5"), (1 / 3, "0.33333"),
     (0.000012, "0.000012"), (-0.0, "0"), (3e-9, "3e-09"), (2e40, "2e+40"), (99999.9, "100,000")],
)  # fmt: skip
def test_number(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (2e-6, "under 0.01%"), (1e-4, "0.01%"), (0.0234, "2.3%"), (0.456, "45.6%"),
     (0.9998, "over 99.9%"), (1, "100%")],
)  # fmt: skip
def test_percent(share, text):
    assert percent(share) == text


def test_a_column_lines_up_and_keeps_small_values_but_not_dust():
    assert column([12.5, 3.0, -1e-12, float("nan"), float("inf")]) == ["12.5", "3.0", "0.0", "", "unlimited"]
    assert column([390799.2, 48810.0]) == ["390,799", "48,810"]
    assert column([5000.0, 0.25]) == ["5,000.00", "0.25"]


def test_lists_and_counts():
    assert [listed("ABCDE"[:n], most=3) for n in (1, 2, 3, 5)] == ["A", "A and B", "A, B and C", "A, B and 3 more"]
    assert (counted(1, "capacity"), counted(1200, "capacity")) == ("1 capacity", "1,200 capacities")
