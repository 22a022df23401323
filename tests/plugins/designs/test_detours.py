import numpy as np
import pytest

from roadwright.kernels import shortest_tree
from roadwright.testing.assigners import graph_of, trips_of
from roadwright_plugins.designs._one_way.detours import Edits, rerouting_effects


def total_worth(graph, trips, cost, worth):
    """Each route is traced back, arc by arc, in a tree grown from nothing."""
    label, last = np.empty(graph.arcs.vertex_count), np.empty(graph.arcs.vertex_count, np.int32)
    total = 0.0
    for origin, vertex, volume in zip(*trips, strict=True):
        shortest_tree(graph.arcs, cost < np.inf, cost, int(origin), label, last)
        if label[vertex] == np.inf:
            return np.inf
        while vertex != origin:
            total += volume * worth[last[vertex]]
            vertex = graph.arcs.tail[last[vertex]]
    return total


@pytest.mark.parametrize("seed", range(30))
def test_effects_are_those_of_finding_every_route_again(seed):
    rng, size = np.random.default_rng(seed), 20
    graph = graph_of([*rng.integers(size, size=(60, 2)).tolist(), (size - 1, 0)])
    cost, worth = rng.uniform(1, 9, (2, len(graph.open)))
    cost[rng.random(len(cost)) < 0.2] = np.inf
    pairs = trips_of([(a, b, rng.random()) for a in range(4) for b in range(10)])
    trips = trips_of(np.column_stack(pairs)[graph.shortest_costs(pairs, cost) < np.inf])
    # Each change closes, opens, slows or quickens up to six arcs.
    changes = [rng.choice(len(cost), rng.integers(1, 7), replace=False) for _ in range(25)]
    costs = [np.where(rng.random(len(arcs)) < 0.3, np.inf, rng.uniform(0, 9, len(arcs))) for arcs in changes]
    expected, before = [], total_worth(graph, trips, cost, worth)
    for arcs, new in zip(changes, costs, strict=True):
        edited = cost.copy()
        edited[arcs] = new
        expected.append(total_worth(graph, trips, edited, worth) - before)
    first = np.cumsum([0, *map(len, changes)]).astype(np.int32)
    edits = Edits(first, np.concatenate(changes).astype(np.int32), np.concatenate(costs))
    assert rerouting_effects(graph.arcs, trips, cost, worth, edits) == pytest.approx(expected, abs=1e-9)
    assert np.count_nonzero(expected) > 0
