"""Lays out the simulations of a check: every design, in every period, under every seed."""

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import fromstring

import numpy as np

from roadwright.files import writing
from roadwright.model import Network, Outcome, Period, Traffic
from roadwright.plugin import CheckRequest, RunError, listing
from roadwright_adapters.sumo import _additional
from roadwright_adapters.sumo._build import Blueprint
from roadwright_adapters.sumo._design import Variant, convert
from roadwright_adapters.sumo._ground import Ground, sumo_ids
from roadwright_adapters.sumo._library import Library
from roadwright_adapters.sumo._measures import Figures
from roadwright_adapters.sumo._run import Run, Shared
from roadwright_adapters.sumo._scene import scene_of
from roadwright_adapters.sumo._tools import Sumo
from roadwright_adapters.sumo._travellers import Timetable, timetable
from roadwright_adapters.sumo._trips import TripWriter
from roadwright_adapters.sumo._xml import serialised

if TYPE_CHECKING:
    from roadwright_adapters.sumo.check import SumoCheck

# Drivers judge streets by their speeds over the last three minutes, and think again every minute.
_EN_ROUTE = {
    "device.rerouting.period": "60",
    "device.rerouting.adaptation-interval": "6",
    "device.rerouting.adaptation-steps": "30",
}
_MESOSCOPIC = {"mesosim": "true", "meso-junction-control": "true"}
_FEWEST_FOR_GRIDLOCK = 10
_GRIDLOCK_OVER_TOLERANCE = 5
_LARGEST_SEED = 2**31 - 1


@dataclass(eq=False)
class Side:
    """One design, or today's network, with its runs and their figures by period and seed."""

    name: str
    outcome: Outcome
    variant: Variant | None = None
    runs: list[list[Run]] = field(default_factory=list)
    figures: list[list[Figures]] = field(default_factory=list)
    error: str | None = None


def lay_ground(check: "SumoCheck", sumo: Sumo, network: Network, periods: Sequence[Period]) -> Ground:
    scene = scene_of(network)
    if scene is None:
        return Blueprint(network, periods, check.scale, check.lane_capacity).build(sumo)
    tags = _additional.left_out(scene.additional)
    notes = (f"These parts of the additional files are left out: {listing(tags)}.",) if tags else ()
    return replace(Ground.of(network, scene), notes=notes)


class Trial:
    def __init__(self, check: "SumoCheck", sumo: Sumo, request: CheckRequest) -> None:
        self.check, self.sumo, self.request = check, sumo, request
        network, periods = request.baseline.network, [traffic.period for traffic in request.baseline.traffic]
        self.ground = lay_ground(check, sumo, network, periods)
        self.notes = list(self.ground.notes)
        built = np.array([edge is not None for edge in self.ground.edges])
        self.timetables = [
            timetable(network, built, period, check.minutes, check.scale) for period in periods
        ]
        self.period_names = sumo_ids(period.name for period in periods)
        self.seeds = [(request.seed * 1000 + index) % _LARGEST_SEED for index in range(check.seeds)]
        names = ["after", *(f"after-{place}" for place in range(2, len(request.candidates) + 1))]
        self.sides = [
            Side("before", request.baseline),
            *map(Side, names, (c.outcome for c in request.candidates)),
        ]
        self.routing = self._routing()
        self.nets: dict[str, bytes] = {}

    def _routing(self) -> str:
        assignment = self.request.baseline.traffic[0].assignment
        if self.check.routing == "equilibrium" and self.request.assigner.routes(assignment) is None:
            self.notes.append(
                f"'{self.request.assigner.name}' keeps no routes, so drivers choose theirs en route."
            )
            return "en-route"
        return self.check.routing

    @property
    def shared(self) -> Shared:
        return Shared(self.sumo, self.nets)

    def prepare(self) -> None:
        """Convert every side, and write its runs. A side that cannot be converted keeps the error."""
        fleets = [table.fleet for table in self.timetables if table.fleet]
        buses = any(stream.role == "transit" for fleet in fleets for stream in fleet.streams)
        types = [
            *fromstring(self.ground.scene.additional),
            *(e for fleet in fleets for e in fleet.definitions),
        ]
        for done, side in enumerate(self.sides):
            self.request.progress("Converting for SUMO", done / len(self.sides))
            try:
                side.variant = convert(
                    self.sumo, self.ground, side.outcome.network, buses, _additional.has_permits(types)
                )
            except RunError as error:
                side.error = str(error)
        for index, table in enumerate(self.timetables):
            self._add_period(index, table)

    def _add_period(self, index: int, table: Timetable) -> None:
        parts = [
            (side, self._stage(side.variant, side.outcome.traffic[index], table))
            for side in self.sides
            if side.variant
        ]
        for side, _ in parts:
            side.runs.append([])
        for seed in self.seeds:
            travellers = table.travellers(seed)
            roll = {
                t.id: (t.depart, t.stream.role == "transit") for t in travellers if t.stream.role != "other"
            }
            options = self._options(
                table, seed, min([table.begin, *(t.depart for t in travellers[:1])]), len(roll)
            )
            iterations = self.check.iterations if self.routing == "iterated" else 0
            for side, (net, additional, writer) in parts:
                traffic, others = (zlib.compress(file, 1) for file in writer.files(travellers))
                side.runs[index].append(Run(net, additional, traffic, others, options, roll, iterations))

    def _stage(self, variant: Variant, traffic: Traffic, table: Timetable) -> tuple[str, bytes, TripWriter]:
        """What all seeds of one side and period share."""
        net = hashlib.sha256(variant.net).hexdigest()
        self.nets[net] = variant.net
        additional = _additional.users_part(variant, table.fleet.definitions if table.fleet else ())
        routes = self.request.assigner.routes(traffic.assignment) if self.routing == "equilibrium" else None
        writer = TripWriter(variant, table, Library(additional), routes)
        additional.extend([*writer.districts(), *_additional.preferences(variant, traffic)])
        return net, serialised(additional), writer

    def _options(self, table: Timetable, seed: int, begin: float, vehicles: int) -> dict[str, str]:
        check, settings = self.check, dict(self.ground.scene.settings)
        # Without teleports nothing would show that a run is in gridlock.
        if settings.get("time-to-teleport", "").startswith(("-", "0")):
            del settings["time-to-teleport"]
        most_teleports = max(
            _FEWEST_FOR_GRIDLOCK, round(_GRIDLOCK_OVER_TOLERANCE * check.tolerance * vehicles)
        )
        return {
            **settings,
            "begin": f"{int(begin)}",
            "end": f"{table.end + check.clearance * 60:.0f}",
            "seed": str(seed),
            "max-num-teleports": str(most_teleports),
            # A vehicle without a route then counts as unfinished, and does not end the run.
            "ignore-route-errors": "true",
            "device.rerouting.with-taz": "true",
            "xml-validation": "never",
            **(_EN_ROUTE if self.routing == "en-route" else {}),
            **(_MESOSCOPIC if check.model == "meso" else {}),
        }

    def save(self, folder: Path) -> list[str]:
        """Write each side's first seed as files that sumo-gui opens, and return the configurations' names."""
        files = dict(self._files())
        for name, content in files.items():
            with writing(folder / name) as scratch:
                scratch.write_bytes(content)
        return [name for name in files if name.endswith(".sumocfg")]

    def _files(self) -> Iterator[tuple[str, bytes]]:
        for side in self.sides:
            for index, (run, *_) in enumerate(side.runs):
                if side.figures and (learnt := side.figures[index][0].routes):
                    run = replace(run, traffic=learnt)
                yield f"{side.name}.net.xml", self.nets[run.net]
                yield from run.files(
                    f"{self.period_names[index]}-{side.name}", f"{side.name}.net.xml"
                ).items()
