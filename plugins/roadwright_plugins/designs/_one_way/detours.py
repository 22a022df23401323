"""What re-routing at frozen costs would do, for many small changes to a graph at once.

Each origin's shortest-path tree is grown once. A change first shifts the costs of the branches that hang
from its arcs. Then, cheapest first, each side arc that has become a short cut takes over the branch at its
head. Nothing else is touched, as in the method of Ramalingam and Reps (1996).
"""

from typing import NamedTuple

import numpy as np

from roadwright.kernels import inline, kernel, shortest_tree
from roadwright.model import Arcs, Bools, Floats, Ints, Trips
from roadwright_plugins.designs._one_way.trees import (
    Ends,
    Indices,
    Tree,
    lay_out,
    list_side_arcs,
    new_tree,
    side_slack,
)


class Edits(NamedTuple):
    """Change c gives the arcs `arc[first[c]:first[c + 1]]` new costs, infinite for a closure."""

    first: Ints
    arc: Ints
    cost: Floats


class _Shift(NamedTuple):
    """How far one change has moved things from the tree."""

    cost: Floats
    """By place. Infinite where there is no route."""
    worth: Floats
    branches: Indices
    """The places whose branches have shifted."""
    is_listed: Bools
    short_cuts: Indices
    """The side arcs that are waiting to take over a branch."""
    is_waiting: Bools


@kernel
def rerouting_effects(arcs: Arcs, trips: Trips, cost: Floats, worth: Floats, edits: Edits) -> Floats:
    """For each change, Σ trips × the change in their cheapest route's `worth`; infinite if stranded."""
    size = len(arcs.first_out) - 1
    tree, ends = new_tree(size, len(cost))
    shift = _Shift(
        np.empty(size),
        np.zeros(size),
        np.empty(size, np.uint32),
        np.zeros(size, np.bool_),
        np.empty(len(cost), np.uint32),
        np.zeros(len(cost), np.bool_),
    )
    label, last_arc, is_open = np.empty(size), np.empty(size, np.int32), cost < np.inf
    volume, effects = np.zeros(size), np.zeros(len(edits.first) - 1)
    for pair in range(len(trips.origin)):
        volume[trips.destination[pair]] += trips.volume[pair]
        if pair + 1 < len(trips.origin) and trips.origin[pair + 1] == trips.origin[pair]:
            continue
        root = int(np.int64(trips.origin[pair]))
        shortest_tree(arcs, is_open, cost, root, label, last_arc)
        reached = lay_out(arcs, root, label, last_arc, worth, tree, ends)
        list_side_arcs(arcs, cost, volume, tree, ends)
        _add_effects(tree, ends, shift, reached, (cost, worth, volume), edits, effects)
        volume[:] = 0.0
    return effects


@kernel(allocates=False)
def _add_effects(
    tree: Tree,
    ends: Ends,
    shift: _Shift,
    reached: int,
    figures: tuple[Floats, Floats, Floats],
    edits: Edits,
    effects: Floats,
) -> None:
    """One origin's part. Each change is made, followed through, and undone."""
    cost, worth, volume = figures
    for place in range(len(volume)):
        shift.cost[place] = 0.0 if place < reached else np.inf
    for change in range(len(effects)):
        edited = edits.arc[edits.first[change] : edits.first[change + 1]]
        for edit in range(edits.first[change], edits.first[change + 1]):
            _set_cost(tree, ends, edits.arc[edit], edits.cost[edit], cost[edits.arc[edit]])
        listed, waiting = _shift_branches(tree, ends, shift, edited)
        listed = _take_short_cuts(tree, ends, shift, worth, listed, waiting)
        effects[change] += _undo(tree, shift, volume, reached, listed)
        for arc in edited:
            _set_cost(tree, ends, arc, cost[arc], cost[arc])


@inline
def _set_cost(tree: Tree, ends: Ends, arc: int, new: float, old: float) -> None:
    in_tree = tree.last_arc[ends.head[arc]] == arc
    ends.slack[arc] = new - old if in_tree else side_slack(tree, ends, arc, new)


@kernel(allocates=False)
def _shift_branches(tree: Tree, ends: Ends, shift: _Shift, edited: Ints) -> tuple[int, int]:
    """Pass the new costs down the tree. Returns how many branches are listed, and short cuts waiting."""
    listed = waiting = 0
    for arc in edited:
        top = ends.head[arc]
        if tree.last_arc[top] != arc or ends.slack[arc] == 0:
            continue
        # The links of a street hang one below the other, and the highest does the work for all.
        dearer = cheaper = hangs_below = False
        for other in edited:
            head = ends.head[other]
            if tree.last_arc[head] == other and ends.slack[other] != 0:
                hangs_below |= head < top < tree.end[head]
                dearer |= top <= head < tree.end[top] and ends.slack[other] > 0
                cheaper |= top <= head < tree.end[top] and ends.slack[other] < 0
        if not hangs_below:
            for place in range(top, tree.end[top]):
                shift.cost[place] = shift.cost[tree.parent[place]] + ends.slack[tree.last_arc[place]]
            listed = _list_branch(shift, top, listed)
            for position in range(tree.first_in[top], tree.first_in[tree.end[top] if dearer else top]):
                waiting = _offer(ends, shift, tree.in_arcs[position], waiting)
            for position in range(tree.first_out[top], tree.first_out[tree.end[top] if cheaper else top]):
                waiting = _offer(ends, shift, tree.out_arcs[position], waiting)
    for arc in edited:
        waiting = _offer(ends, shift, arc, waiting)
    return listed, waiting


@kernel(allocates=False)
def _take_short_cuts(tree: Tree, ends: Ends, shift: _Shift, worth: Floats, listed: int, waiting: int) -> int:
    while True:
        # Few arcs wait at any time, so a pass over them all is quicker than a heap.
        best, least, kept = np.uint32(0), np.inf, 0
        for arc in shift.short_cuts[:waiting]:
            cost = shift.cost[ends.tail[arc]] + ends.slack[arc]
            shift.is_waiting[arc] = cost < shift.cost[ends.head[arc]]
            shift.short_cuts[kept] = arc
            kept += shift.is_waiting[arc]
            if shift.is_waiting[arc] and cost < least:
                best, least = arc, cost
        if not kept:
            return listed
        tail, top = ends.tail[best], ends.head[best]
        gain = tree.worth[tail] + shift.worth[tail] + worth[best] - tree.worth[top]
        waiting = _take_over(tree, ends, shift, top, least, gain, kept)
        listed = _list_branch(shift, top, listed)


@inline
def _take_over(
    tree: Tree, ends: Ends, shift: _Shift, top: int, cost: float, worth: float, waiting: int
) -> int:
    """Give a branch its new route, but for the parts of it that have found a better one."""
    shift.cost[top], shift.worth[top] = cost, worth
    start, end = np.uint64(top), np.uint64(tree.end[top])
    place = start + np.uint64(1)
    while start < end:
        while place < end:
            cost = shift.cost[tree.parent[place]] + ends.slack[tree.last_arc[place]]
            if not cost < shift.cost[place]:
                break
            shift.cost[place], shift.worth[place] = cost, worth
            place += np.uint64(1)
        for position in range(tree.first_out[start], tree.first_out[place]):
            waiting = _offer(ends, shift, tree.out_arcs[position], waiting)
        start = place = np.uint64(tree.end[place]) if place < end else end
    return waiting


@inline
def _offer(ends: Ends, shift: _Shift, arc: int, waiting: int) -> int:
    if (
        shift.cost[ends.tail[arc]] + ends.slack[arc] < shift.cost[ends.head[arc]]
        and not shift.is_waiting[arc]
    ):
        shift.short_cuts[waiting], shift.is_waiting[arc] = arc, True
        waiting += 1
    return waiting


@inline
def _list_branch(shift: _Shift, top: int, listed: int) -> int:
    if not shift.is_listed[top]:
        shift.branches[listed], shift.is_listed[top] = top, True
        listed += 1
    return listed


@kernel(allocates=False)
def _undo(tree: Tree, shift: _Shift, volume: Floats, reached: int, listed: int) -> float:
    """Put the branches back, and return Σ trips × the shift in worth that they had."""
    effect = 0.0
    for top in shift.branches[:listed]:
        for place in tree.stops[tree.first_stop[top] : tree.first_stop[tree.end[top]]]:
            effect += (
                volume[tree.vertex[place]] * shift.worth[place] if shift.cost[place] < np.inf else np.inf
            )
        for place in range(top, tree.end[top]):
            shift.cost[place], shift.worth[place] = 0.0 if top < reached else np.inf, 0.0
        shift.is_listed[top] = False
    return effect
