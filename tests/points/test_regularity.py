import numpy as np
import pytest
from scipy.spatial import cKDTree

import scattergrid as sg
from node_sets import trui


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
def test_local_regularity_matches_scipy(dim):
    points = np.random.default_rng(0).normal(size=(900, dim))
    points[:20] = points[0]
    distances = cKDTree(points).query(points, 8)[0][:, 1:]
    expected = distances.mean(axis=1), distances.std(axis=1)
    assert np.allclose(sg.local_regularity(points, 7), expected, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize(("neighbors", "expected"), [(6, (5.79, 11.42)), (10, (5.86, 8.62))])
def test_the_figures_for_trui(neighbors, expected):
    points = trui()
    keep = sg.subsample(points, factor=1.5101, neighbors=9)
    assert sg.comparative_regularity(points, keep, neighbors) == pytest.approx(expected, abs=0.005)


def test_an_even_set_has_no_variation_to_lose():
    angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    circle = np.c_[np.cos(angles), np.sin(angles)]
    assert sg.comparative_regularity(circle, np.arange(0, 100, 2)) == (0, 0)


def test_too_few_rows():
    with pytest.raises(ValueError, match="keep has 3 rows"):
        sg.comparative_regularity(np.arange(50.0), [1, 5, 9])
