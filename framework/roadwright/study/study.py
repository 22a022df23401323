"""A study as its users see it."""

from roadwright.model import Network, Outcome, Period
from roadwright.scenario.loading import ScenarioSource
from roadwright.scenario.scenario import Scenario
from roadwright.study.prepared import DesignSource, PreparedStudy


class Study:
    """A scenario with its files read, for solving many designs. Bad input raises InputError at once.

    A design is a file, a result.json, or a dict such as `{"one_way": {"Main St": "forward"}}`.
    """

    def __init__(self, scenario: ScenarioSource) -> None:
        self._prepared = PreparedStudy(scenario)

    @property
    def scenario(self) -> Scenario:
        return self._prepared.scenario

    @property
    def network(self) -> Network:
        """The network as it is."""
        return self._prepared.network

    @property
    def periods(self) -> tuple[Period, ...]:
        return self._prepared.periods

    @property
    def baseline(self) -> Outcome:
        """The equilibrium of the network as it is."""
        return self._prepared.baseline

    def feasible(self, design: DesignSource) -> bool:
        """Whether a design obeys the scenario's rules and keeps every route. This solves nothing."""
        return self._prepared.feasible(self._prepared.designs.parse(self._prepared.document_of(design)))

    def solve(self, design: DesignSource) -> Outcome:
        """A feasible design's equilibrium, solved as tightly as reported figures are."""
        return self._prepared.solve(design)
