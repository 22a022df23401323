"""The SUMO check: the same travellers, simulated on today's network and on each design."""

import os
import sys
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from roadwright.model import Network, Period
from roadwright.plugin import Check, CheckRequest, CheckResult, Count, InputError, RunError, warn

_HOME = "SUMO_HOME"
_MANY_TRIPS = 1_000_000


class SumoCheck(Check):
    """Simulates today's network and the design in SUMO over several seeds, and compares total travel time."""

    name = "sumo"

    seeds: Annotated[Count, Field(ge=2, le=1000)] = 10
    """Runs of each network in each period. More seeds detect a smaller change."""
    routing: Literal["en-route", "equilibrium", "iterated"] = "en-route"
    """How drivers choose routes: from the traffic as they drive, as the assigner did, or day by day."""
    iterations: Annotated[Count, Field(le=200)] = 10
    """With `iterated` routing, the days on which drivers learn before the one that counts."""
    model: Literal["micro", "meso"] = "micro"
    """SUMO's microscopic model, or its much quicker and coarser queue model."""
    minutes: Annotated[float, Field(gt=0, le=1440)] | None = None
    """Simulate this many minutes of each period's departures. By default all of a SUMO file's, else 60."""
    clearance: Annotated[float, Field(ge=1, le=1440)] = 60
    """Minutes after the last departure. A trip that has not arrived by then is unfinished."""
    tolerance: Annotated[float, Field(ge=0, le=1)] = 0.01
    """The share of trips that may be unfinished, or teleported, before the verdict is `unreliable`."""
    scale: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of trips to simulate. A network in another format also gets this share of its capacity."""
    lane_capacity: Annotated[float, Field(ge=100)] | None = None
    """Vehicles an hour that make one lane, where `lanes` is unknown. By default 900; 1,800 over 70 km/h."""
    home: Path | None = None
    """The folder of another SUMO to use, or `$SUMO_HOME`. The default is the eclipse-sumo package."""
    live: bool = False
    """Drive the first seed through TraCI and show its queues. This opens a port for a moment."""
    gui: bool = False
    """Watch the first seed in sumo-gui, before and after. This implies `live`."""

    @field_validator("home")
    @classmethod
    def _beside_the_scenario(cls, home: Path | None, info: ValidationInfo) -> Path | None:
        if home is None or str(home).lstrip("$") == _HOME:
            return home
        return ((info.context or {}).get("folder", Path()) / home.expanduser()).resolve()

    def prepare(self, network: Network, periods: tuple[Period, ...]) -> None:
        from roadwright_adapters.sumo._build import Blueprint
        from roadwright_adapters.sumo._scene import scene_of
        from roadwright_adapters.sumo._tools import Sumo

        if self.gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise InputError("sumo-gui needs a display, and DISPLAY is not set", key=("gui",))
        if scene_of(network) is None:
            Blueprint(network, periods, self.scale, self.lane_capacity)
        self._warn_if_long(periods)
        Sumo(self._home()).binary("sumo")

    def run(self, request: CheckRequest) -> CheckResult:
        from roadwright_adapters.sumo._conduct import conduct
        from roadwright_adapters.sumo._flows import save_flows
        from roadwright_adapters.sumo._tools import Sumo
        from roadwright_adapters.sumo._trial import Trial
        from roadwright_adapters.sumo._verdict import Findings

        sumo = Sumo(self._home())
        version = sumo.version()
        trial = Trial(self, sumo, request)
        trial.prepare()
        # Saved first as well, so that a run that fails can be looked into.
        files = trial.save(request.folder / self.name)
        conduct(trial)
        for side, subject in zip(trial.sides, ("the network as it is", "the design"), strict=False):
            if side.error:
                raise RunError(f"SUMO could not simulate {subject}: {side.error}")
        if trial.routing == "iterated":
            trial.save(request.folder / self.name)
        save_flows(trial, request.folder / self.name)
        return Findings(trial).result(version, files)

    def _warn_if_long(self, periods: tuple[Period, ...]) -> None:
        trips = (
            sum(float(period.demand.trips.sum()) for period in periods)
            * self.scale
            * (self.minutes or 60)
            / 60
        )
        if self.model == "micro" and trips * 2 * self.seeds > _MANY_TRIPS:
            warn(
                f"The check will simulate about {trips:,.0f} trips {2 * self.seeds} times, which may take "
                "hours. For a quicker one set check.model to meso, or lower check.minutes or check.seeds."
            )

    def _home(self) -> Path | None:
        if self.home is None or self.home.is_absolute():
            return self.home
        if not os.environ.get(_HOME):
            raise RunError(f"check.home asks for {_HOME}, which is not set")
        return Path(os.environ[_HOME]).resolve()
