"""link.csv: the links that cars may use, each direction on its own."""

import re
from typing import Any, NamedTuple

import numpy as np

from roadwright.files import Column, InputTable
from roadwright.model import Bools, Floats
from roadwright.plugin import InputError, assume, warn
from roadwright_plugins.formats._gmns.config import Config
from roadwright_plugins.formats._gmns.folder import Folder, optional
from roadwright_plugins.formats._gmns.geometry import metres_along, parse_shape
from roadwright_plugins.formats._gmns.nodes import Nodes
from roadwright_plugins.formats._gmns.uses import open_to_cars
from roadwright_plugins.formats._links import CURVE, check_unique, check_values

_COLUMNS = (
    *map(Column, ("link_id", "from_node_id", "to_node_id")),
    *map(optional, ("name", "directed", "geometry_id", "geometry", "dir_flag", "parent_link_id")),
    *map(optional, ("facility_type", "allowed_uses")),
    *(optional(name, numeric=True) for name in ("length", "capacity", "free_speed", "lanes", "toll")),
    # Not in the specification, but in wide use.
    optional("vdf_fftt", "vdf_fftt1", "free_flow_time", numeric=True),
    optional("vdf_alpha", "vdf_alpha1", "alpha", "b", numeric=True),
    optional("vdf_beta", "vdf_beta1", "beta", "power", numeric=True),
)
_PATHS = frozenset({"sidewalk", "crosswalk", "bikeway", "cycleway", "footway", "rail", "railway"})
_ARTERIAL = re.compile(r"arterial|freeway|expressway|highway|motorway|trunk|primary|secondary|ramp", re.I)


class Links(NamedTuple):
    columns: dict[str, Any]
    """Arguments for `Network.build`."""
    by_id: dict[str, list[int]]
    """The links that each row of the file became: none, one or two."""
    kept: dict[str, list[str]]


def read_links(folder: Folder, nodes: Nodes, config: Config, lane_capacity: float) -> Links:
    table = folder.table("link", _COLUMNS, "links")
    ids = table.ids("link_id")
    check_unique(ids, table.lines, "link", table.refuse)
    tail, head = (_ends(table, column, nodes) for column in ("from_node_id", "to_node_id"))
    lanes = table.numbers("lanes", np.nan)
    is_road = [kind.lower() not in _PATHS for kind in table.texts("facility_type")]
    driven = open_to_cars(folder, table.texts("allowed_uses")) & (lanes != 0) & np.array(is_road, bool)
    two_way = ~table.flags("directed", default=True)
    table.problems.raise_any()
    if not driven.any():
        raise InputError("has no link that cars may use", table.file)
    points = np.column_stack([nodes.x, nodes.y])
    shapes = _shapes(folder, table, points[tail], points[head])
    lines = [
        points[[a, b]] if shape is None else shape for shape, a, b in zip(shapes, tail, head, strict=True)
    ]
    values = _values(table, driven, lanes, _lengths(table, lines, config), config, lane_capacity)
    table.problems.raise_any()
    _note(table, driven, lanes)

    forward, backward = np.flatnonzero(driven).tolist(), np.flatnonzero(driven & two_way).tolist()
    rows = forward + backward
    by_id: dict[str, list[int]] = {name: [] for name in ids}
    for link, row in enumerate(rows):
        by_id[ids[row]].append(link)
    names, kinds = table.texts("name"), table.texts("facility_type")
    columns: dict[str, Any] = {name: column[rows] for name, column in values.items()} | {
        "link_ids": [ids[row] for row in forward] + [_reverse_id(ids[row], by_id) for row in backward],
        "tail": np.append(tail[forward], head[backward]),
        "head": np.append(head[forward], tail[backward]),
        "shapes": [shapes[row] for row in forward] + [_reversed(shapes[row]) for row in backward],
        "names": [names[row] for row in rows],
        "arterial": [bool(_ARTERIAL.search(kinds[row])) for row in rows],
    }
    kept = {name: table.texts(name) for name in ("facility_type", "allowed_uses")} | table.others
    return Links(columns, by_id, {name: [cells[row] for row in rows] for name, cells in kept.items()})


def _ends(table: InputTable, column: str, nodes: Nodes) -> np.ndarray:
    index = {name: place for place, name in enumerate(nodes.ids)}
    for row, name in enumerate(table.ids(column)):
        if name and name not in index:
            table.refuse(row, f"{column} is '{name}', which is not in node.csv")
    return np.array([index.get(name, 0) for name in table.texts(column)], np.int32)


def _shapes(folder: Folder, table: InputTable, starts: Floats, ends: Floats) -> list[Floats | None]:
    texts = table.texts("geometry")
    if any(table.texts("geometry_id")) and folder.has("geometry"):
        shared = folder.table("geometry", ("geometry_id", "geometry"))
        by_id = dict(zip(shared.texts("geometry_id"), shared.texts("geometry"), strict=True))
        texts = [
            text or by_id.get(key, "") for text, key in zip(texts, table.texts("geometry_id"), strict=True)
        ]
    shapes, unread = [], []
    for row, (text, flag) in enumerate(zip(texts, table.texts("dir_flag"), strict=True)):
        shape = parse_shape(text)
        if shape is None:
            unread += [table.lines[row]] * bool(text)
        else:
            # The nodes' own places are surer than dir_flag, which only settles a tie.
            along, against = (
                np.abs(shape[order] - (starts[row], ends[row])).sum() for order in ([0, -1], [-1, 0])
            )
            if against < along or (not along < against and flag.startswith("-")):
                shape = shape[::-1]
        shapes.append(shape)
    if unread:
        warn(
            f"{table.file}: {len(unread):,} link(s), the first on line {unread[0]}, are drawn straight: "
            "their geometry is not a WKT line"
        )
    return shapes


def _lengths(table: InputTable, lines: list[Floats], config: Config) -> Floats:
    length = table.numbers("length", np.nan)
    missing = np.flatnonzero(np.isnan(length))
    if len(missing) and config.units.length:
        length[missing] = metres_along([lines[row] for row in missing], config.crs) / config.units.metres(
            "GMNS"
        )
        if np.isfinite(length[missing]).any():
            assume(f"Lengths that {table.file.name} leaves out were measured on the map")
    return length


def _values(
    table: InputTable, driven: Bools, lanes: Floats, length: Floats, config: Config, lane_capacity: float
) -> dict[str, Floats]:
    speed, minutes = table.numbers("free_speed", np.nan), table.numbers("vdf_fftt", np.nan)
    stated = minutes * (60 / config.units.seconds("GMNS") if config.units.time else 1.0)
    with np.errstate(all="ignore"):
        worked_out = np.where(speed > 0, length / speed * config.time_factor, np.nan)
    time = np.where((stated > 0) | np.isnan(worked_out), stated, worked_out)
    for row in np.flatnonzero(driven & ~np.isfinite(time)).tolist():
        table.refuse(row, "needs a length and a free_speed above 0, to give it a travel time")
    capacity = table.numbers("capacity", np.nan)
    if unknown := int((driven & np.isnan(capacity)).sum()):
        warn(f"{table.file}: {unknown:,} link(s) have no capacity, so they get {lane_capacity:g} a lane")
    values = {
        "length": length,
        "lanes": lanes,
        "free_flow_time": time,
        "capacity": np.nan_to_num(capacity, nan=lane_capacity) * np.nan_to_num(lanes, nan=1.0),
        "b": table.numbers("vdf_alpha", CURVE["b"]),
        "power": table.numbers("vdf_beta", CURVE["power"]),
        "toll": table.numbers("toll", 0.0),
    }
    check_values(values, lambda row, cause: table.refuse(row, cause) if driven[row] else None)
    return values


def _note(table: InputTable, driven: Bools, lanes: Floats) -> None:
    blank = np.array([not text for text in table.texts("directed")])
    for links, text in (
        (~driven, "are not for cars, and are left out"),
        (driven & np.isnan(lanes), "give no `lanes`, so their capacity is that of one lane"),
        (driven & blank, "leave `directed` blank, so each is one direction of travel"),
    ):
        if links.any():
            assume(f"{int(links.sum()):,} link(s) of {table.file.name} {text}")
    if "vdf_alpha" not in table:
        assume(f"GMNS gives no delay curve, so b is {CURVE['b']:g} and power is {CURVE['power']:g}")


def _reverse_id(name: str, taken: dict[str, list[int]]) -> str:
    name += "-reverse"
    return _reverse_id(name, taken) if name in taken else name


def _reversed(shape: Floats | None) -> Floats | None:
    return None if shape is None else shape[::-1]
