"""A design kind says what may change about a network."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from roadwright.model import Floats, Network, Outcome, Period, Settings, positions
from roadwright.plugin.assigner import Feature
from roadwright.plugin.options import Plugin
from roadwright.plugin.variables import Variable


@dataclass(frozen=True)
class Site:
    """What a design kind is told about the study."""

    network: Network
    periods: tuple[Period, ...]
    districts: tuple[str | None, ...]
    """The district of each node."""
    solve: Callable[[Network], Outcome]
    """Assigns the study's demand to a network, for choosing candidates from today's traffic."""

    @cached_property
    def _positions(self) -> Floats:
        return positions(self.network)

    def located(self, variable: Variable, nodes: Sequence[int]) -> Variable:
        """The variable with the district and position of the nodes that it is about."""
        x, y = self._positions[list(nodes)].mean(axis=0)
        district = next((self.districts[node] for node in nodes if self.districts[node]), None)
        return replace(variable, district=district, position=(float(x), float(y)))


class Change(NamedTuple):
    """One setting that differs from today, for people to read."""

    text: str
    links: tuple[int, ...]
    """The links to highlight on a map."""


class Move(NamedTuple):
    """A step from one point to a near one, as new values by variable index."""

    values: Mapping[int, float]
    estimate: float
    """The expected change in score: negative is better."""


class Slopes(NamedTuple):
    """How the score responds to one period's arcs, for judging a change without solving it."""

    by_flow: Floats
    """To one more vehicle on each arc, if nobody re-routes."""
    by_cost: Floats
    """To one more unit of each arc's cost, through the re-routing that it causes."""
    by_time: float
    """To one more unit of time for one vehicle, on average, if nobody re-routes."""
    by_length: float
    """Likewise, to one more unit of length."""


class Lever(ABC):
    """A design kind fitted to one network.

    Optimizers see `values`, an array with a number for each variable. Everyone else sees `settings`, which
    are what result.json shows. Methods that take settings get one for every key of `today`.
    """

    network: Network
    """The site's network, with whatever this kind has to add, such as closed links that it may open."""
    variables: Sequence[Variable]
    today: Settings
    """The settings under which `apply` changes nothing. They need not be feasible."""

    @abstractmethod
    def settings(self, values: Floats) -> Settings:
        """Decode values into plain Python numbers, text, lists and dicts."""

    @abstractmethod
    def values(self, settings: Settings) -> Floats:
        """Encode settings, as nearly as the variables allow."""

    @abstractmethod
    def parse(self, key: str, setting: Any) -> Any:
        """Type one setting from a design file, where scalars are text. Raise InputError or ValueError."""

    @abstractmethod
    def apply(self, network: Network, settings: Settings) -> Network: ...

    @abstractmethod
    def describe(self, key: str, setting: Any) -> Change: ...

    def objection(self, settings: Settings) -> str | None:
        """Why these settings break this kind's own rules, if they do. The engine checks routes."""
        return None

    def repair(self, values: Floats, keep: Sequence[int], rng: np.random.Generator) -> Floats:
        """Near values that obey the rules, sparing the variables in `keep` where possible."""
        return values

    def investment(self, settings: Settings) -> float:
        return 0.0

    def applied(self, network: Network, settings: Settings) -> Settings:
        """The settings as they took effect on a designed network, where another kind can override them.

        Applying them must give that same network.
        """
        return settings

    def group(self, key: str) -> str:
        """Settings of one group can only change together."""
        return key

    def details(self, outcome: Outcome, settings: Settings) -> Mapping[str, Any]:
        """Further keys for this outcome in result.json, such as each approach's saturation.

        Sentences under `warnings` join the result's warnings instead.
        """
        return {}

    def moves(
        self, values: Floats, outcome: Outcome, slopes: Sequence[Slopes], among: Sequence[int] | None
    ) -> Sequence[Move] | None:
        """Optional: the steps from here that could matter, judged from this equilibrium alone.

        With `among`, only steps of one of those variables. Without, also steps of several variables that
        belong together, such as a couplet of streets.
        """
        return None

    def gradient(
        self, values: Floats, by_column: Callable[[str], Floats], by_investment: float
    ) -> Floats | None:
        """Optional: the score's derivative by each variable, by the chain rule.

        `by_column("capacity")` is its derivative by each link's capacity, and so on. Without this, or where
        a test step belies it, the engine applies one design for each variable, which is slow for thousands.
        """
        return None

    def relaxed(self, network: Network) -> Network | None:
        """Optional: a network at least as quick on every link as any design's, for a lower bound."""
        return None


class DesignKind(Plugin):
    """Its name is its key under `design`, in a scenario and in a result."""

    kind = "design-kind"

    order: ClassVar[int] = 50
    """Kinds are applied in rising order, so that signals can see which approaches are closed."""
    needs: ClassVar[frozenset[Feature]] = frozenset()

    @abstractmethod
    def fit(self, site: Site) -> Lever:
        """Match the options to the network, or raise InputError with the `key` at fault."""
