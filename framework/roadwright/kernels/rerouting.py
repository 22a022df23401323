"""How equilibrium flows shift when arc costs change a little (Tobin and Friesz 1988).

While the routes in use stay the same, flow can move only along the differences N between routes of one pair.
With J the slopes of the arc costs, a change dc in those costs shifts the flows by −N (NᵀJN)⁺ Nᵀ dc.
"""

from typing import NamedTuple

import numpy as np

from roadwright.kernels.jit import kernel
from roadwright.model.arrays import Floats, Ints
from roadwright.model.assignment import Routes

# Arcs of constant cost can make NᵀJN singular; adding this much of its mean diagonal cures that.
_RIDGE = 1e-9
_TOLERANCE = 1e-8
_MOST_ITERATIONS = 300


class _Differences(NamedTuple):
    """The entries of N: for each further route of a pair, its arcs less those of the pair's first route."""

    column: Ints
    arc: Ints
    sign: Floats


def flow_shift(routes: Routes, slope: Floats, cost_change: Floats) -> Floats:
    """Solved by conjugate gradients, with the diagonal as preconditioner."""
    used = np.flatnonzero(routes.flow > 0)
    first_of_pair = used[np.searchsorted(routes.pair[used], routes.pair[used])]
    others, firsts = used[used != first_of_pair], first_of_pair[used != first_of_pair]
    shift = np.zeros(len(slope))
    if len(others):
        sizes = np.diff(routes.first)
        room = int(sizes[others].sum() + sizes[firsts].sum())
        entries = _Differences(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
        count = _subtract(routes.first, routes.arcs, others, firsts, np.zeros(len(slope)), entries)
        entries = _Differences(*(column[:count] for column in entries))  # type: ignore[arg-type]
        diagonal = np.bincount(entries.column, slope[entries.arc], len(others)).astype(float)
        residual = -np.bincount(entries.column, entries.sign * cost_change[entries.arc], len(others))
        _solve(entries, slope, diagonal, _RIDGE * diagonal.mean() or 1.0, residual.astype(float), shift)
    return shift


@kernel(allocates=False)
def _subtract(
    first: np.ndarray, arcs: Ints, others: np.ndarray, firsts: np.ndarray, tally: Floats, out: _Differences
) -> int:
    count = 0
    for column in range(len(others)):
        for route, sign in ((others[column], 1.0), (firsts[column], -1.0)):
            for step in range(first[route], first[route + 1]):
                tally[arcs[step]] += sign
        for route in (others[column], firsts[column]):
            for step in range(first[route], first[route + 1]):
                if tally[arcs[step]]:
                    out.column[count], out.arc[count], out.sign[count] = column, arcs[step], tally[arcs[step]]
                    tally[arcs[step]] = 0.0
                    count += 1
    return count


@kernel
def _solve(
    entries: _Differences, slope: Floats, diagonal: Floats, ridge: float, residual: Floats, shift: Floats
) -> None:
    direction, product, on_arcs = np.zeros(len(diagonal)), np.zeros(len(diagonal)), np.zeros(len(slope))
    size = first_size = 0.0
    for iteration in range(_MOST_ITERATIONS):
        previous, size = size, 0.0
        for column in range(len(diagonal)):
            size += residual[column] ** 2 / (diagonal[column] + ridge)
        first_size = first_size if iteration else size
        if size <= _TOLERANCE**2 * first_size:
            return
        momentum = size / previous if iteration else 0.0
        for column in range(len(diagonal)):
            direction[column] = residual[column] / (diagonal[column] + ridge) + momentum * direction[column]
            product[column] = ridge * direction[column]
        on_arcs[:] = 0.0
        for entry in range(len(entries.arc)):
            on_arcs[entries.arc[entry]] += entries.sign[entry] * direction[entries.column[entry]]
        for entry in range(len(entries.arc)):
            arc = entries.arc[entry]
            product[entries.column[entry]] += entries.sign[entry] * slope[arc] * on_arcs[arc]
        curvature = 0.0
        for column in range(len(diagonal)):
            curvature += direction[column] * product[column]
        for column in range(len(diagonal)):
            residual[column] -= size / curvature * product[column]
        for arc in range(len(slope)):
            shift[arc] += size / curvature * on_arcs[arc]
