"""Demand as a table: a row for each pair of zones, or a square matrix."""

import re
from pathlib import Path

from roadwright.files import Column, Dialect, MissingColumns, peek, read_matrix, read_table
from roadwright.model import Demand, Network
from roadwright.plugin import DemandFormat
from roadwright_plugins.formats._demand import demand_from_rows
from roadwright_plugins.formats._tables import (
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
    TextOptions,
    WorkbookOptions,
    is_text_table,
    is_workbook,
)

_ORIGIN = Column("origin", ("o_zone_id", "orig_taz", "origin_zone", "from_zone", "orig", "from", "o"))
_DESTINATION = Column(
    "destination", ("d_zone_id", "dest_taz", "destination_zone", "to_zone", "dest", "to", "d")
)
_TRIPS = Column("trips", ("demand", "volume", "flow", "total", "vehicles", "count", "value"), numeric=True)
# The zone matrices that SUMO reads begin, after any comments, with $O or $V, whatever they are called.
_SUMO_MATRIX = re.compile(r"(?:\s*\*.*\n)*\s*\$[OV]", re.IGNORECASE)


class _TripTable(DemandFormat):
    column: str | None = None
    """The header of the trips, in a table with a row for each pair and a column for each period."""

    def _read(self, path: Path, network: Network, dialect: Dialect) -> Demand:
        trips = Column(self.column, numeric=True) if self.column else _TRIPS
        try:
            table = read_table(path, (_ORIGIN, _DESTINATION, trips), dialect)
        except MissingColumns as error:
            zones = network.node_index.keys() | network.zones.keys()
            matrix = None if self.column else read_matrix(path, zones, dialect)
            if matrix is None:
                error.cause += (
                    ". Nor is it a matrix with the network's zones across the top and down the side"
                )
                raise
            return demand_from_rows(matrix.rows, matrix.columns, matrix.values, matrix.lines, path, network)
        origins, destinations, counts = (
            table.ids("origin"),
            table.ids("destination"),
            table.numbers(trips.name),
        )
        table.problems.raise_any()
        return demand_from_rows(origins, destinations, counts, table.lines, path, network)


class CsvDemand(TextOptions, _TripTable):
    """A table of origin, destination and trips, or a square matrix with origins down the side."""

    name = "csv"
    suffixes = TEXT_SUFFIXES

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return is_text_table(path) and not _SUMO_MATRIX.match(peek(path))

    def read(self, path: Path, network: Network) -> Demand:
        return self._read(path, network, self.dialect)


class WorkbookDemand(WorkbookOptions, _TripTable):
    """A worksheet of origin, destination and trips, or a square matrix with origins down the side."""

    name = "xlsx"
    suffixes = WORKBOOK_SUFFIXES

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return is_workbook(path)

    def read(self, path: Path, network: Network) -> Demand:
        return self._read(path, network, self.dialect)
