"""The engine's side of what an optimizer sees."""

import itertools
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roadwright.errors import InputError
from roadwright.model import Design, Floats
from roadwright.plugin.design import Move
from roadwright.plugin.optimizer import Problem, SearchOver
from roadwright.search import sensitivity
from roadwright.search.evaluator import Evaluator
from roadwright.search.gradient import gradient
from roadwright.search.scorer import Lineage, Scorer
from roadwright.study.designs import design_key

# A search that proposes this many known or infeasible points in a row has nothing more to offer.
_PATIENCE = 5000
_TRIES_FOR_A_START = 3000


class StudyProblem(Problem):
    def __init__(self, evaluator: Evaluator, seed: int) -> None:
        self._evaluator, self._seed = evaluator, seed
        self._designs = evaluator.study.designs
        self.space = self._designs.space
        self.rng = np.random.default_rng(seed)
        self.budget = evaluator.budget.evaluations
        self.facts: dict[str, Any] = {}
        self.front: list[Design] = []
        self._idle = 0
        self._size = self.space.size
        self._points: dict[str, Floats] = {}
        # Encoding may round today's settings, so today's network is offered as it stands too.
        evaluator.evaluate([{}])
        self.start = self._feasible_start()
        self.score(self.start)

    def evaluate(self, points: ArrayLike, near: Floats | None = None) -> Floats:
        evaluator, batch = self._evaluator, self.space.snap(points).reshape(-1, max(len(self.space), 1))
        if np.isnan(batch).any():
            raise ValueError("a proposed point contains NaN")
        evaluator.stop_if_due()
        if self._idle >= _PATIENCE:
            raise SearchOver("the optimizer proposed nothing new")
        if self._idle and evaluator.solved + evaluator.infeasible >= self._size and self._used_up():
            raise SearchOver("every design was tried")
        before, designs = evaluator.solved, [self._designs.design(point) for point in batch]
        judgements = evaluator.evaluate(designs, None if near is None else self._design(near))
        self._idle = 0 if evaluator.solved > before else self._idle + max(len(batch), 1)
        if evaluator.solved > before and evaluator.elite.best.design in designs:
            self._points = {
                design_key(evaluator.elite.best.design): batch[designs.index(evaluator.elite.best.design)]
            }
        return np.array([judgement.score for judgement in judgements])

    def score(self, point: Floats, near: Floats | None = None) -> float:
        if not len(self.space):
            return self._evaluator.evaluate([{}])[0].score
        return super().score(point, near)

    def _used_up(self) -> bool:
        if all(self.known(np.array(point, float)) for point in self._every_point()):
            return True
        # The counts overlap, so they gave a false alarm. Patience ends this search instead.
        self._size = np.inf
        return False

    def _every_point(self) -> Any:
        bounds = zip(self.space.lower, self.space.upper, strict=True)
        return itertools.product(*(np.arange(lower, upper + 0.5) for lower, upper in bounds))

    def feasible(self, point: Floats) -> bool:
        self._evaluator.stop_if_due()
        design = self._design(point)
        return self._evaluator.feasible(design, design_key(design))

    def known(self, point: Floats) -> bool:
        design = self._design(point)
        key = design_key(design)
        return self._evaluator.judgement(key) is not None or not self._evaluator.feasible(design, key)

    def repair(self, point: Floats, towards: Floats | None = None) -> Floats:
        point = self.space.snap(point)
        if self.feasible(point):
            return point
        # Seeded by the point, so that the same genes always stand for the same design.
        rng = np.random.default_rng([self._seed, zlib.crc32(point.tobytes())])
        repaired = self.space.snap(self.start if towards is None else towards)
        differing = np.flatnonzero(point != repaired)
        point = self._designs.repair(point, differing.tolist(), rng)
        # Take over the differences in ever smaller lots, keeping each lot that leaves the design feasible.
        lots = [rng.permutation(np.flatnonzero(point != repaired))]
        while lots:
            lot = lots.pop()
            trial = repaired.copy()
            trial[lot] = point[lot]
            if self.feasible(trial):
                repaired = trial
            elif len(lot) > 1:
                lots += np.array_split(lot, 2)
        return repaired

    def _feasible_start(self) -> Floats:
        today, rng = self._designs.point({}), np.random.default_rng([self._seed, 1])
        if self.feasible(today):
            return today
        for attempt in range(_TRIES_FOR_A_START):
            shaken = rng.random(len(today)) < attempt / _TRIES_FOR_A_START
            point = np.where(shaken, self.space.sample(rng, 1)[0], today)
            point = self._designs.repair(point, np.flatnonzero(shaken).tolist(), rng)
            if self.feasible(point):
                return point
        nearest = self._design(self._designs.repair(today, [], rng))
        why = self._evaluator.study.objection(nearest) or "it breaks a constraint"
        raise InputError(f"no feasible design was found. The nearest to today's network fails because {why}")

    @property
    def best(self) -> tuple[Floats, float]:
        design, judgement = self._evaluator.elite.best
        point = self._points.get(design_key(design))
        return self._designs.point(design) if point is None else point.copy(), judgement.score

    @property
    def solved(self) -> int:
        return self._evaluator.solved

    @property
    def spent(self) -> float | None:
        return self._evaluator.spent

    def criteria(self, point: Floats) -> tuple[Floats, float]:
        judgement = self._evaluator.judgement(design_key(self._design(point)))
        if judgement is None or judgement.failure:
            return np.full(len(self._evaluator.scorer.judge.criteria), np.inf), np.inf
        return np.array(judgement.criteria), judgement.violation

    def keep_front(self, points: ArrayLike) -> None:
        self.front = [self._designs.design(point) for point in self.space.snap(points)]

    def moves(
        self, points: ArrayLike, among: Sequence[Sequence[int]] | None = None
    ) -> list[Sequence[Move] | None]:
        self._evaluator.stop_if_due()
        tasks = [
            (*self._solved(point), among and among[row]) for row, point in enumerate(self.space.snap(points))
        ]
        return list(self._evaluator.workers(_moves, tasks))

    def gradient(self, point: Floats, rough: bool = False) -> Floats | None:
        scorer, (lineage, point) = self._evaluator.scorer, self._solved(self.space.snap(point))
        return gradient(scorer.study, scorer.outcome(lineage), point, rough) if lineage else None

    def record(self, facts: Mapping[str, Any]) -> None:
        self.facts.update(facts)

    def _design(self, point: Floats) -> Design:
        return self._designs.design(self.space.snap(point))

    def _solved(self, point: Floats) -> tuple[Lineage | None, Floats]:
        return self._evaluator.lineage(self._design(point)), point


def _moves(
    scorer: Scorer, task: tuple[Lineage | None, Floats, Sequence[int] | None]
) -> Sequence[Move] | None:
    lineage, point, among = task
    return sensitivity.moves(scorer.study, scorer.outcome(lineage), point, among) if lineage else None
