"""All that an assigner sees: a plain directed graph with costs, and trips between its vertices."""

from dataclasses import dataclass
from typing import NamedTuple

from roadwright.model.arrays import Bools, Floats, Ints
from roadwright.model.costs import ArcCosts


class Arcs(NamedTuple):
    """The shape of a graph: the very same object for every design of a study.

    The first arcs are the network's links, in order; turns and zone connectors follow. The arcs that leave
    vertex v are `out_arcs[first_out[v]:first_out[v + 1]]`, and likewise for those that enter it. A zone that
    traffic may not cross is two vertices, so any path through the graph is a legal route.
    """

    tail: Ints
    head: Ints
    first_out: Ints
    out_arcs: Ints
    first_in: Ints
    in_arcs: Ints

    @property
    def vertex_count(self) -> int:
        return len(self.first_out) - 1


class Trips(NamedTuple):
    """One period's trips an hour between vertices, a row for each row of its demand.

    Rows with the same origin are adjacent, every count is positive, and every pair has a route.
    """

    origin: Ints
    destination: Ints
    volume: Floats


@dataclass(frozen=True, eq=False)
class Graph:
    """One design, ready to assign. Closed arcs keep their numbers and must carry no flow."""

    arcs: Arcs
    open: Bools
    costs: ArcCosts
    length: Floats

    def shortest_costs(self, trips: Trips, weight: Floats) -> Floats:
        """For each pair, the least sum of `weight` over any open route; infinite where there is none."""
        from roadwright.kernels.routing import pair_costs

        return pair_costs(self.arcs, self.open, weight.astype(float), trips.origin, trips.destination)

    def relative_gap(self, trips: Trips, flow: Floats) -> float:
        """(Σ flow × cost − Σ trips × cheapest route cost) / Σ flow × cost: zero at user equilibrium."""
        cost = self.costs.cost(flow)
        spent = float(flow @ cost)
        return 1 - float(trips.volume @ self.shortest_costs(trips, cost)) / spent if spent else 0.0
