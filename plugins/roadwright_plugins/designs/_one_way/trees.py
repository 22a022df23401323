"""One origin's shortest-path tree, laid out so that a branch can be read or changed in one sweep.

Vertices take their places in depth-first order, so a branch is a range of places. The arcs that are not in
the tree, the side arcs, are listed in that same order: those into or out of a branch are a range too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roadwright.kernels import inline, kernel
from roadwright.model import Arcs, Floats, Ints

Indices = NDArray[np.uint32]
"""Unsigned, because Numba tests every signed index for being negative."""

# Keeps a route that is cheaper only by rounding from counting as a new one.
_MARGIN = 1e-9


class Tree(NamedTuple):
    """By place. A vertex that cannot be reached comes after the others, with no branch and a cost of 0."""

    vertex: Indices
    parent: Indices
    end: Indices
    """The branch of place p is `p:end[p]`."""
    last_arc: Indices
    """The arc from the parent. Without one, the number of arcs."""
    cost: Floats
    worth: Floats
    """The sum of a second weight along the cheapest route."""
    first_out: Indices
    out_arcs: Indices
    first_in: Indices
    in_arcs: Indices
    first_stop: Indices
    stops: Indices
    """The places where trips end. Those of a branch are `stops[first_stop[p]:first_stop[end[p]]]`."""


class Ends(NamedTuple):
    """By arc, but for `place`, which is by vertex."""

    place: Indices
    tail: Indices
    head: Indices
    slack: Floats
    """How much dearer the way to its head is over this arc than along the tree."""


@kernel
def new_tree(vertices: int, arcs: int) -> tuple[Tree, Ends]:
    places, lists = np.empty((8, vertices + 1), np.uint32), np.empty((4, arcs + 1), np.uint32)
    tree = Tree(
        places[0], places[1], places[2], places[3], np.empty(vertices), np.empty(vertices),
        places[4], lists[0], places[5], lists[1], places[6], places[7],
    )  # fmt: skip
    return tree, Ends(np.empty(vertices, np.uint32), lists[2], lists[3], np.empty(arcs))


@kernel(allocates=False)
def lay_out(
    arcs: Arcs, root: int, cost: Floats, last_arc: Ints, worth: Floats, tree: Tree, ends: Ends
) -> int:
    """Place the vertices, given the `cost` and `last_arc` of each. Returns how many can be reached."""
    stack, height, count = tree.stops, 1, 0
    stack[0] = root
    while height:
        height -= 1
        vertex = stack[height]
        tree.vertex[count], ends.place[vertex], tree.cost[count] = vertex, count, cost[vertex]
        count += 1
        for position in range(arcs.first_out[vertex], arcs.first_out[vertex + 1]):
            arc = arcs.out_arcs[np.uint32(position)]
            head = np.uint32(arcs.head[np.uint32(arc)])
            stack[height] = head
            height += last_arc[head] == arc
    reached = count
    for other in range(len(cost)):
        if cost[other] == np.inf:
            tree.vertex[count], ends.place[other], tree.cost[count] = other, count, 0.0
            count += 1
    for place in range(count):
        tree.parent[place], tree.end[place], tree.last_arc[place] = place, place + 1, len(worth)
        tree.worth[place] = 0.0
    for place in range(1, reached):
        arc = last_arc[tree.vertex[place]]
        tree.parent[place], tree.last_arc[place] = ends.place[arcs.tail[arc]], arc
        tree.worth[place] = tree.worth[tree.parent[place]] + worth[arc]
    for place in range(reached - 1, 0, -1):
        tree.end[tree.parent[place]] = max(tree.end[tree.parent[place]], tree.end[place])
    return reached


@kernel(allocates=False)
def list_side_arcs(arcs: Arcs, weight: Floats, volume: Floats, tree: Tree, ends: Ends) -> None:
    """Also each arc's ends and slack, and the stops. `volume` is the trips to each vertex."""
    for arc in range(len(weight)):
        ends.tail[arc] = ends.place[np.uint32(arcs.tail[arc])]
        ends.head[arc] = ends.place[np.uint32(arcs.head[arc])]
        ends.slack[arc] = side_slack(tree, ends, arc, weight[arc])
    # Each arc is written, and the count moves on only for a side arc: a branch here would be hard to predict.
    leaving = entering = stops = np.uint64(0)
    for place in range(len(volume)):
        vertex = tree.vertex[place]
        tree.first_out[place], tree.first_in[place], tree.first_stop[place] = leaving, entering, stops
        for position in range(arcs.first_out[vertex], arcs.first_out[vertex + 1]):
            out = tree.out_arcs[leaving] = np.uint32(arcs.out_arcs[np.uint32(position)])
            leaving += np.uint64(tree.last_arc[ends.head[out]] != out)
        for position in range(arcs.first_in[vertex], arcs.first_in[vertex + 1]):
            into = tree.in_arcs[entering] = np.uint32(arcs.in_arcs[np.uint32(position)])
            entering += np.uint64(tree.last_arc[place] != into)
        tree.stops[stops] = place
        stops += np.uint64(volume[vertex] > 0)
        if tree.last_arc[place] < len(weight):
            ends.slack[tree.last_arc[place]] = 0.0
    size = len(volume)
    tree.first_out[size], tree.first_in[size], tree.first_stop[size] = leaving, entering, stops


@inline
def side_slack(tree: Tree, ends: Ends, arc: int, weight: float) -> float:
    return tree.cost[ends.tail[arc]] + weight - tree.cost[ends.head[arc]] * (1 - _MARGIN)
