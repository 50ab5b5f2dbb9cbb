import pickle

import numpy as np
import pytest

import scattergrid as sg

POINTS = np.array([[0.0, 0.0], [1.0, 0.0], [0.5, 0.4], [0.5, 1.0]])


def test_masks_rows_and_groups_describe_the_same_boundary():
    mask = [True, True, False, True]
    for boundary in (mask, [3, 0, 1], {"base": [1, 0], "tip": np.arange(4) == 3}):
        assert sg.Nodes(POINTS, boundary).boundary.tolist() == mask


def test_the_callers_arrays_are_left_alone():
    points = POINTS.copy()
    nodes = sg.Nodes(points, [0])
    points[0] = 7
    assert np.array_equal(nodes.points, POINTS)
    assert not nodes.points.flags.writeable


def test_normals_are_scaled_and_survive_pickling():
    nodes = pickle.loads(pickle.dumps(sg.Nodes(POINTS, {"tip": [3]}, normals=[[0, 5]])))
    assert nodes.normals.tolist() == [[0, 0], [0, 0], [0, 0], [0, 1]]
    assert nodes.groups["tip"].tolist() == [3]


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        ([4], "row 4"),
        ([True, False], "mask of shape"),
        ([1, 1, 0, 1], "astype.bool"),
        ([0.5], "integer"),
    ],
)
def test_a_bad_boundary_is_named(boundary, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sg.Nodes(POINTS, boundary)
