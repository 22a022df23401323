"""The designed network, in the format that it came in."""

from pathlib import Path
from typing import TYPE_CHECKING

from roadwright.plugin import Report

if TYPE_CHECKING:
    from roadwright import Result


class DesignedNetwork(Report):
    """network/: the network with the design applied, in its own format, if that format can be written."""

    name = "network"
    commands = frozenset({"run", "evaluate", "check"})

    def write(self, result: "Result", folder: Path) -> None:
        if format := result.scenario.network.format:
            format.write(result.outcome.network, folder / "network")
