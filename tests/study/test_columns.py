import numpy as np
import pytest

from epigauge import InputError
from epigauge.data.observations import Observations
from epigauge.study.columns import column_of, with_derived

NA = np.nan
TABLE = Observations(
    "t.csv", np.arange(5.0), False, {"x": np.array([1.0, 3, 6, 10, 15]), "a b": np.array([1, NA, 0, 2, 2])}
)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("diff(x)", [1, 2, 3, 4, 5]),
        ("lag(x, 2)", [NA, NA, 1, 3, 6]),
        ("lead(x, rows=1) - x", [2, 3, 4, 5, NA]),
        ("cumsum(centred_mean(diff(x), 3))", [NA, 2, 5, 9, NA]),
        ("trailing_sum(2 * x, 2)", [NA, 8, 18, 32, 50]),
        ("trailing_mean(x, 2)", [NA, 2, 4.5, 8, 12.5]),
        ('x / "a b"', [1, NA, NA, 5, 7.5]),
        ('max(x, 4) * ("a b" > 1)', [0, NA, 0, 10, 15]),
        ("7", [7] * 5),
    ],
)
def test_formulas(formula, expected):
    np.testing.assert_allclose(column_of(formula, TABLE), expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("X + 1", "no column 'X'. Did you mean 'x'"),
        ("centered_mean(x, 3)", "Did you mean 'centred_mean'"),
        ("centred_mean(x, 4)", "odd number"),
        ("lag(x, 0.5)", "whole number"),
        ("x.sum()", "expected an operator"),
    ],
)
def test_mistakes(formula, message):
    with pytest.raises(InputError, match=f"derive.y: .*{message}"):
        with_derived(TABLE, {"y": formula})
