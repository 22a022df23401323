"""The objective of Baskan and Ozan (2018), equation 1, read literally: congestion plays no part."""

from roadwright.model import Network, Outcome
from roadwright.plugin import Objective
from roadwright_plugins.objectives._links import lengths
from roadwright_plugins.objectives._units import vehicle_unit


class ShortestDistance(Objective):
    """Σ trips × the length of the shortest route."""

    name = "shortest-distance"
    order = 22
    reported = True
    needs_traffic = False
    by_district = False

    def prepare(self, network: Network) -> None:
        lengths(network)

    def value(self, outcome: Outcome) -> float:
        return sum(
            t.period.hours * float(t.trips.volume @ t.graph.shortest_costs(t.trips, t.graph.length))
            for t in outcome.traffic
        )

    def unit(self, network: Network) -> str:
        return vehicle_unit(network.units.length)
