"""node.csv, and the zones that it defines."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from roadwright.files import Column, InputTable, check_limit
from roadwright.model import Floats, Zone
from roadwright.plugin import assume
from roadwright_plugins.formats._gmns.folder import Folder, optional
from roadwright_plugins.formats._links import check_unique

_COLUMNS = (
    Column("node_id"),
    optional("x_coord", "x", numeric=True),
    optional("y_coord", "y", numeric=True),
    optional("node_type"),
    optional("zone_id"),
)


class Nodes(NamedTuple):
    ids: list[str]
    x: Floats
    y: Floats
    through: list[bool]
    zones: dict[str, Zone]
    kept: dict[str, list[str]]


def read_gmns_nodes(folder: Folder, use_zone_id: bool) -> Nodes:
    table = folder.table("node", _COLUMNS)
    ids = table.ids("node_id")
    check_unique(ids, table.lines, "node", table.refuse)
    x, y = table.numbers("x_coord", np.nan), table.numbers("y_coord", np.nan)
    table.problems.raise_any()
    through = [kind.lower() != "centroid" for kind in table.texts("node_type")]
    kept = {name: table.texts(name) for name in ("node_type", "zone_id")} | table.others
    return Nodes(ids, x, y, through, _zones(table, through) if use_zone_id else {}, kept)


def _zones(table: InputTable, through: list[bool]) -> dict[str, Zone]:
    """`zone_id` marks where trips start in some networks, and merely the area around a node in others."""
    ids = table.texts("node_id")
    members: dict[str, list[int]] = defaultdict(list)
    for node, zone in enumerate(table.texts("zone_id")):
        if zone.lower() not in ("", "nan", "null"):
            # A column with empty cells comes out of pandas as 1.0, 2.0, ...
            members[zone.removesuffix(".0")].append(node)
    check_limit(len(members), "zones", table.file)
    namesakes = sum(any(ids[node] == zone for node in nodes) for zone, nodes in members.items())
    shared = any(len(nodes) > 1 for nodes in members.values())
    if all(through) and shared and len(members) > 10 and namesakes > 0.9 * len(members):
        assume(f"{table.file.name} numbers centroids like zones, so a zone's trips use the node with its id")
        known = set(ids)
        return {zone: Zone(nodes=(zone,)) for zone in members if zone in known}
    zones = {}
    for zone, nodes in members.items():
        centroids = [node for node in nodes if not through[node]]
        zones[zone] = Zone(nodes=tuple(ids[node] for node in centroids or nodes))
    if any(len(zone.nodes) > 1 for zone in zones.values()):
        assume(f"Where a zone of {table.file.name} has several nodes, each trip uses the handiest of them")
    return zones
