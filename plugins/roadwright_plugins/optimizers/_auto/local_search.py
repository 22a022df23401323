"""Iterated local search over discrete variables, which solves the most promising moves first."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from roadwright.model import Floats
from roadwright.plugin import Problem
from roadwright_plugins.optimizers._auto.forecast import BATCH, Estimates, Forecaster, Option, Step, by_step
from roadwright_plugins.optimizers._auto.surroundings import NEIGHBOURS, Surroundings

# How many probes set out together.
_WAVE = 8
# A probe gives up after this many moves in a row that did not help.
_MISSES = 2


@dataclass
class _Probe:
    """A walk downhill from a point that is worse than the incumbent."""

    point: Floats
    score: float
    held: set[int]
    options: Iterator[Option] | None = None
    misses: int = 0


class LocalSearch:
    def __init__(self, problem: Problem, surroundings: Surroundings) -> None:
        self.problem, self._surroundings = problem, surroundings
        self.point, self.score = problem.best
        self.forecaster = Forecaster(problem, surroundings)
        self._noise = self.forecaster.noise
        self._estimates: Estimates | None = None
        self._kicked: set[Step] = set()
        self._verified = np.inf

    @property
    def finished(self) -> bool:
        """True until someone else finds a better point."""
        return self._verified - self._noise <= self.problem.best[1]

    def advance(self) -> None:
        """Take the cheapest step that is left: each costs more solves for its chance than the one before."""
        best, score = self.problem.best
        if self._estimates is None or score < self.score - self._noise:
            self.point, self.score = best, score
            self._descend()
        elif not self._kick():
            self._verify()

    def _descend(self) -> None:
        """Take moves that are forecast to help, until none does."""
        self._estimates = self.forecaster.estimates([self.point])[0]
        before, screened = self.point, self.point
        while self._try(self._estimates, self._hopeful) or screened is not self.point:
            if before is self.point or self.forecaster.renews_all:
                self._estimates, screened = self.forecaster.estimates([self.point])[0], self.point
            else:
                self._estimates = self.forecaster.after_moving(self._estimates, before, self.point)
            before = self.point

    def _verify(self) -> None:
        """Try every single change, whatever its forecast."""
        self._verified, known = self.score, self._estimates or {}
        steps = by_step(self.forecaster.single_moves(self.point), self.point)
        if self._try({step: known.get(step, 0.0) for step in steps}, lambda option: True):
            self._descend()

    def _hopeful(self, option: Option) -> bool:
        return option.forecast < -self._noise or not (
            self.forecaster.informed or self.forecaster.tried(option)
        )

    def _try(self, waiting: Estimates, worth_trying: Callable[[Option], bool]) -> bool:
        """Solve options in batches, best forecast first, and move to the first batch's winners."""
        waiting = dict(waiting)
        while True:
            batch = list(islice(self._feasible(filter(worth_trying, self.forecaster.ranked(waiting))), BATCH))
            if not batch:
                return False
            points = [option.taken_from(self.point) for option in batch]
            scores = self.problem.evaluate(points, self.point)
            for option, score in zip(batch, scores, strict=True):
                self.forecaster.learn(option, score - self.score)
                del waiting[option.step]
            if self._adopt(points, scores):
                return True

    def _feasible(self, options: Iterable[Option]) -> Iterator[Option]:
        return (option for option in options if self.problem.feasible(option.taken_from(self.point)))

    def _adopt(self, points: Sequence[Floats], scores: Sequence[float] | Floats) -> bool:
        """Move to the best point that beats the incumbent, or to all such at once if that is better."""
        winners = [
            index for index in np.argsort(scores, kind="stable") if scores[index] < self.score - self._noise
        ]
        if not winners:
            return False
        best, score = points[winners[0]], scores[winners[0]]
        merged = best.copy()
        for index in winners[1:]:
            changed = points[index] != self.point
            if not (changed & (merged != self.point)).any():
                merged[changed] = points[index][changed]
        if (merged != best).any() and (together := self.problem.score(merged, best)) < score:
            best, score = merged, together
        self.point, self.score = best, float(score)
        return True

    def _kick(self) -> bool:
        """Accept a few moves that lose, and see whether the moves that they make attractive win it back.

        False once every move has had its turn.
        """
        fresh = (
            option
            for option in self.forecaster.ranked(self._estimates or {})
            if option.step not in self._kicked
        )
        kicks = list(islice(self._feasible(fresh), _WAVE))
        if not kicks:
            return False
        self._kicked.update(option.step for option in kicks)
        points = [option.taken_from(self.point) for option in kicks]
        for option, score in zip(kicks, self.problem.evaluate(points, self.point), strict=True):
            self.forecaster.learn(option, score - self.score)
        self._probe(points)
        return True

    def _probe(self, starts: Sequence[Floats]) -> None:
        """Walk downhill from all the starts in step, so that their solves share batches."""
        scores = self.problem.evaluate(starts, self.point)
        probes = [
            _Probe(point, score, set(np.flatnonzero(point != self.point).tolist()))
            for point, score in zip(starts, scores, strict=True)
            if np.isfinite(score)
        ]
        walking = probes
        while walking:
            moved = [probe for probe in walking if probe.options is None]
            nearby = [
                self._surroundings.nearest(probe.point != self.point, NEIGHBOURS).tolist() for probe in moved
            ]
            offered = self.forecaster.estimates([probe.point for probe in moved], nearby)
            for probe, estimates in zip(moved, offered, strict=True):
                probe.options = self.forecaster.ranked(estimates)
            steps = [(probe, option) for probe in walking if (option := self._next_option(probe))]
            points = [option.taken_from(probe.point) for probe, option in steps]
            for (probe, _), point, score in zip(
                steps, points, self.problem.evaluate(points, self.point) if steps else (), strict=True
            ):
                probe.misses += 1
                if score < probe.score - self._noise:
                    probe.point, probe.score, probe.options, probe.misses = point, score, None, 0
            walking = [probe for probe, _ in steps if probe.misses < _MISSES]
        if self._adopt([probe.point for probe in probes], [probe.score for probe in probes]):
            self._descend()

    def _next_option(self, probe: _Probe) -> Option | None:
        for option in probe.options or ():
            if option.forecast >= -self._noise:
                return None
            moved = option.taken_from(probe.point)
            # Straight back towards the incumbent is downhill, but leads nowhere new.
            if any(moved[index] != self.point[index] for index in probe.held) and self.problem.feasible(
                moved
            ):
                return option
        return None
