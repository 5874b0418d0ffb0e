import numpy as np
import pytest

from wardcast import in_order_of


@pytest.mark.parametrize("kind", [np.float32, np.float64, np.int64])
@pytest.mark.parametrize("count", [1, 2, 64, 65, 1000, 5000])
def test_values_are_dealt_by_the_ranks_of_the_template(kind, count):
    rng = np.random.default_rng(count)
    template = rng.integers(-500, 500, (count, 3, 2)).astype(kind).T
    ordered = np.sort(rng.normal(size=template.shape))
    ranks = template.argsort(kind="stable").argsort()
    np.testing.assert_array_equal(in_order_of(ordered, template), np.take_along_axis(ordered, ranks, -1))


def test_no_value_is_lost_whatever_the_template_holds():
    template = np.array([np.inf, 0.0, np.nan, -np.inf, 1e-42, -0.0, 3], np.float32)
    dealt = in_order_of(np.arange(7.0), template)
    assert sorted(dealt) == list(range(7))
    assert dealt[3] < dealt[1] < dealt[6] < dealt[0]
