"""One reading of the objective of Baskan and Ozan (2018): distance along the routes that drivers take."""

from roadwright.model import Floats, Network, Outcome, Traffic
from roadwright.plugin import Objective
from roadwright_plugins.objectives._links import lengths
from roadwright_plugins.objectives._units import vehicle_unit


class TravelledDistance(Objective):
    """Σ equilibrium flow × length."""

    name = "travelled-distance"
    order = 20
    reported = True
    watched = True

    def prepare(self, network: Network) -> None:
        lengths(network)

    def value(self, outcome: Outcome) -> float:
        return outcome.total(outcome.network.length)

    def unit(self, network: Network) -> str:
        return vehicle_unit(network.units.length)

    def marginal(self, outcome: Outcome, traffic: Traffic) -> Floats:
        return traffic.period.hours * traffic.graph.length
