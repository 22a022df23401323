"""Networks as one table with a row for each directed link."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from roadwright.files import Column, Dialect, InputTable, read_table, write_csv
from roadwright.model import Network, Source, Units
from roadwright.plugin import InputError, NetworkFormat, assume, listing, warn
from roadwright_plugins.formats._export import (
    Columns,
    details_from,
    end_ids,
    kept_columns,
    open_links,
    placed_nodes,
    tidy,
    write_columns,
    write_turns,
    write_workbook,
)
from roadwright_plugins.formats._gmns.folder import is_gmns
from roadwright_plugins.formats._links import CURVE, check_unique, check_values, number_nodes
from roadwright_plugins.formats._tables import (
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
    TextOptions,
    WorkbookOptions,
    is_text_table,
    is_workbook,
)
from roadwright_plugins.formats._units import length_unit, time_unit

_COLUMNS = (
    Column("id", ("link_id", "link", "link_no", "edge_id", "no"), required=False),
    Column("from", ("from_node", "from_node_id", "init_node", "a_node", "tail", "source", "start")),
    Column("to", ("to_node", "to_node_id", "term_node", "b_node", "head", "target", "end")),
    Column(
        "free_flow_time", ("fftt", "fft", "free_flow_travel_time", "t0", "travel_time", "time"), numeric=True
    ),
    Column("capacity", ("cap",), numeric=True),
    Column("length", ("distance", "len", "dist"), required=False, numeric=True),
    Column("b", ("alpha", "bpr_alpha", "vdf_alpha"), required=False, numeric=True),
    Column("power", ("beta", "bpr_beta", "vdf_beta"), required=False, numeric=True),
    Column("lanes", ("number_of_lanes", "num_lanes"), required=False, numeric=True),
    Column("toll", required=False, numeric=True),
    Column("saturation_flow", ("sat_flow",), required=False, numeric=True),
    Column("name", ("street", "street_name", "road_name"), required=False),
    Column("bus", ("bus_route",), required=False),
    Column("arterial", required=False),
)
_MAY_BE_EMPTY = {"length": np.nan, "lanes": np.nan, "saturation_flow": np.nan, "toll": 0.0}
_ABOUT_DIRECTION = frozenset({"oneway", "twoway", "direction", "directed", "dir", "bidirectional"})


class CsvNetwork(TextOptions, NetworkFormat):
    """A table of links: id, from, to, length, free_flow_time, capacity, b, power."""

    name = "csv"
    suffixes = TEXT_SUFFIXES

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return is_text_table(path) and not is_gmns(path)

    def read(self, path: Path) -> Network:
        return _read_links(path, self.dialect, self.name)

    def write(self, network: Network, folder: Path) -> Path:
        write_columns(folder / "links.csv", _link_columns(network, self.name))
        _write_companions(network, folder)
        return folder / "links.csv"


class WorkbookNetwork(WorkbookOptions, NetworkFormat):
    """A worksheet with the columns of a links CSV."""

    name = "xlsx"
    suffixes = WORKBOOK_SUFFIXES

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return is_workbook(path)

    def read(self, path: Path) -> Network:
        return _read_links(path, self.dialect, self.name)

    def write(self, network: Network, folder: Path) -> Path:
        write_workbook(folder / "links.xlsx", "links", _link_columns(network, self.name))
        _write_companions(network, folder)
        return folder / "links.xlsx"


def _read_links(path: Path, dialect: Dialect, format: str) -> Network:
    table = read_table(path, _COLUMNS, dialect, "links")
    if not len(table):
        raise InputError("has no links", path)
    link_ids = table.ids("id") if "id" in table else [str(row + 1) for row in range(len(table))]
    check_unique(link_ids, table.lines, "link", table.refuse)
    nodes, tail, head = number_nodes(table.ids("from"), table.ids("to"))
    columns: dict[str, Any] = {name: table.numbers(name) for name in ("free_flow_time", "capacity")}
    columns |= {name: table.numbers(name, None if name in table else usual) for name, usual in CURVE.items()}
    columns |= {name: table.numbers(name, default) for name, default in _MAY_BE_EMPTY.items()}
    check_values(columns, table.refuse)
    columns |= {"bus": table.flags("bus"), "arterial": table.flags("arterial"), "names": table.texts("name")}
    table.problems.raise_any()
    _note_columns(table)
    units = Units(time_unit(table.unit("free_flow_time")), length_unit(table.unit("length")))
    source = Source(format, path, {"kept": table.others, "headings": table.headings})
    return Network.build(nodes, link_ids, tail, head, units=units, source=source, **columns)


def _note_columns(table: InputTable) -> None:
    ignored = f" (ignored: {listing(list(table.others), most=10)})" if table.others else ""
    for name, usual in CURVE.items():
        if name not in table:
            # An ignored column may be this one, misspelt.
            note = warn if table.others else assume
            note(f"{table.file.name} has no column '{name}', so it is {usual:g} on every link{ignored}")
    for heading in table.others:
        if re.sub(r"[\W_]", "", heading.lower()) in _ABOUT_DIRECTION:
            warn(f"{table.file}: the column '{heading}' is ignored, and each row is one direction of travel")


def _link_columns(network: Network, format: str) -> Columns:
    links, details = open_links(network), details_from(network, format)
    tails, heads = end_ids(network, links)
    columns: Columns = {"id": [network.link_ids[link] for link in links], "from": tails, "to": heads}
    for name in ("length", "free_flow_time", "capacity", "b", "power"):
        columns[name] = tidy(getattr(network, name)[links])
    for name in ("lanes", "toll", "price", "saturation_flow", "bus", "arterial"):
        if any(cells := tidy(getattr(network, name)[links])):
            columns[name] = cells
    if any(network.names):
        columns["name"] = [network.names[link] for link in links]
    headings = details.get("headings", {})
    columns = {headings.get(name, name): cells for name, cells in columns.items()}
    kept = kept_columns(details.get("kept", {}), links)
    return columns | {name: cells for name, cells in kept.items() if name not in columns}


def _write_companions(network: Network, folder: Path) -> None:
    if nodes := placed_nodes(network):
        write_csv(folder / "nodes.csv", ("node", "x", "y"), nodes)
    write_turns(network, {link: network.link_ids[link] for link in open_links(network)}, folder)
