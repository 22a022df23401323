"""Link flows and times as SUMO found them."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np

from roadwright.files import write_csv
from roadwright.model import Floats
from roadwright_adapters.sumo._net import Net, edge_of
from roadwright_adapters.sumo._trial import Side, Trial


def link_flows(trial: Trial, side: Side, period: int) -> tuple[list[int], Floats, Floats]:
    """The open links that are edges, with their assigned and their simulated vehicles an hour."""
    assert side.variant
    table, runs, edges = trial.timetables[period], side.figures[period], side.variant.edges
    links = [link for link, edge in enumerate(edges) if edge and side.outcome.network.open[link]]
    counts = [sum(use.vehicles for run in runs if (use := run.edges.get(str(edges[link])))) for link in links]
    hours = len(runs) * (table.end - table.begin) / 3600
    assigned = side.outcome.traffic[period].flow[links] * trial.check.scale
    return links, assigned, np.array(counts, float) / hours


def save_flows(trial: Trial, folder: Path) -> None:
    write_csv(folder / "flows.csv", ("side", "period", "link", "assigned", "simulated"), _flows(trial))
    today = trial.sides[0].variant
    assert today
    net = Net(fromstring(today.net))
    for period, name in enumerate(trial.period_names):
        write_csv(folder / f"{name}-observed.csv", ("link", "flow", "seconds"), _observed(trial, net, period))


def _flows(trial: Trial) -> Iterator[tuple[str, str, str, float, float]]:
    for side in trial.sides:
        for period in range(len(side.figures)):
            name, ids = trial.timetables[period].period.name, side.outcome.network.link_ids
            for link, assigned, simulated in zip(*link_flows(trial, side, period), strict=True):
                yield side.name, name, ids[link], round(assigned, 1), round(simulated, 1)


def _observed(trial: Trial, net: Net, period: int) -> Iterator[tuple[str, float, float]]:
    """Today's mean time on each link that was used, with that in the junction at its end."""
    side = trial.sides[0]
    assert side.variant
    links, _, flows = link_flows(trial, side, period)
    for link, flow in zip(links, flows, strict=True):
        edge, runs = str(side.variant.edges[link]), side.figures[period]
        inside = {edge_of(way.get("via", "")) for way in net.leaving[edge]}
        inside |= {edge_of(way.get("via", "")) for first in inside for way in net.leaving[first]}
        seconds = sum(
            run.edges[part].seconds for run in runs for part in (edge, *inside) if part in run.edges
        )
        if flow and seconds:
            vehicles = sum(run.edges[edge].vehicles for run in runs if edge in run.edges)
            yield side.outcome.network.link_ids[link], round(flow, 1), max(round(seconds / vehicles, 2), 0.01)
