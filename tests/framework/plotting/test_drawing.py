import itertools

import numpy as np
import pytest
from scipy.spatial import Delaunay, procrustes
from scipy.spatial.distance import pdist

from roadwright.model import Drawing, Network, Outcome


def drawn(pairs, **given):
    nodes, links = map(str, range(np.max(pairs) + 1)), map(str, range(len(pairs)))
    return Drawing(Outcome({}, Network.build([*nodes], [*links], *np.transpose(pairs), **given), ()))


def test_degrees_are_drawn_to_scale():
    # At 60° north a degree of longitude is half a degree of latitude.
    drawing = drawn([(0, 1), (0, 2)], x=[10, 10.02, 10], y=[60, 60, 60.01], crs="EPSG:4326")
    metres = [drawing.metres * np.linalg.norm(line[1] - line[0]) for line in drawing.lines]
    assert metres == pytest.approx([1112, 1112], rel=0.005)


@pytest.mark.parametrize(
    ("crs", "metres"),
    [("EPSG:32633", 1), ("EPSG:2263", 0.3048), ("EPSG:3857", None), ("?", None), (None, None)],
)
def test_a_scale_is_given_only_where_it_is_true(crs, metres):
    assert drawn([(0, 1)], x=[0, 1], y=[0, 0], crs=crs).metres == (metres and pytest.approx(metres, rel=1e-4))


def test_parallel_links_bow_apart():
    first, second = drawn([(0, 1), (0, 1)], x=[0, 100], y=[0, 0]).lines
    assert first[[0, -1]] == pytest.approx(second[[0, -1]])
    assert np.abs(first - second).max() > 10


def test_lanes_run_on_to_the_middle_of_their_junctions():
    (line,) = drawn([(0, 1)], x=[0, 100], y=[0, 0], shapes=[np.array([[8.0, -2], [90, -2]])]).lines
    assert line.tolist() == [[0, -2], [100, -2]]


@pytest.mark.parametrize(
    "pairs", [[(0, 1)], [(0, 1), (1, 2), (2, 3), (3, 4), (3, 5), (3, 6)], [(0, 1), (1, 2), (3, 4)]]
)
def test_without_coordinates_no_two_nodes_share_a_spot(pairs):
    apart = pdist(drawn(pairs).nodes)
    assert apart.min() > apart.max() / 10


def uneven_grid(side=16):
    """Blocks are five times as long at the edge as in the centre, as in a town."""
    ticks, grid = np.sinh(np.linspace(-2.3, 2.3, side)), np.arange(side**2).reshape(side, side)
    pairs = np.array([pair for row in (*grid, *grid.T) for pair in itertools.pairwise(row)])
    points = ticks[np.argwhere(grid >= 0)]
    return points, pairs, np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)


@pytest.mark.parametrize("given", ["length", "free_flow_time"])
def test_a_town_is_recovered_from_its_links_whatever_its_connectors(given):
    points, pairs, lengths = uneven_grid()
    zone = len(points)
    # One zone reaches two opposite corners at no cost, and its connectors must not fold the town.
    columns = {"free_flow_time": 1.0, given: [*lengths, 0, 0], "through": [True] * zone + [False]}
    nodes = drawn([*pairs, (zone, 0), (zone, zone - 1)], **columns).nodes[:zone]
    even = np.argwhere(np.ones((16, 16)))
    assert procrustes(points, nodes)[2] < procrustes(points, even)[2] / 4


def test_islands_lie_beside_a_large_network_and_not_on_it():
    points, pairs, lengths = uneven_grid()
    first = len(points)
    # The node `first` has no link at all.
    nodes = drawn([*pairs, (first + 1, first + 2)], length=[*lengths, 1], free_flow_time=1.0).nodes
    assert np.isfinite(nodes).all()
    assert (Delaunay(nodes[:first]).find_simplex(nodes[first + 1 :]) < 0).all()


def test_a_change_has_arrows_only_if_it_runs_one_way():
    pairs, place = [(0, 1), (1, 0)], {"x": [0, 100], "y": [0, 0]}
    assert drawn(pairs, **place).mark("one_way", "Main St", ["0", "1"]).arrows == []
    mark = drawn(pairs, open=[False, True], **place).mark("one_way", "Main St", ["0", "1"])
    assert (mark.arrows, mark.anchor.tolist()) == ([1], [50, 0])
