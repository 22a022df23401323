"""Scores designs for a search, and owns its cache, budget, checkpoint and log."""

import math
import threading
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from roadwright import stopwatch
from roadwright.model import Design
from roadwright.notes import warn
from roadwright.plugin.executor import Workers
from roadwright.plugin.optimizer import SearchOver
from roadwright.progress import Progress
from roadwright.search.checkpoint import Checkpoint, Saved
from roadwright.search.elite import Elite
from roadwright.search.judging import Judgement, failed, signed
from roadwright.search.scorer import Lineage, Scorer
from roadwright.study.designs import design_key

INFEASIBLE = failed("infeasible")

_MOST_VERDICTS_KEPT = 100_000
_FAILURES_SHOWN = 3
# At most this share of a budget is held back for undoing changes that make no difference.
_RESERVE_SHARE = 0.1


class Budget(NamedTuple):
    evaluations: int | None
    seconds: float | None
    target: float | None


class _Entry(NamedTuple):
    judgement: Judgement
    parent: Lineage | None


class Evaluator:
    def __init__(
        self,
        scorer: Scorer,
        workers: Workers,
        budget: Budget,
        progress: Progress,
        interrupted: threading.Event,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.scorer, self.study, self.budget = scorer, scorer.study, budget
        self.workers, self._progress, self._interrupted = workers, progress, interrupted
        self._checkpoint = checkpoint
        self._saved = checkpoint.saved if checkpoint else {}
        self._entries: dict[str, _Entry] = {}
        self._verdicts: dict[str, bool] = {}
        self.elite = Elite()
        self.infeasible = self.failures = 0
        self.seconds = self.assignment_seconds = 0.0
        """The search's age at the latest design. Optimizers see only this clock, which a replay repeats."""
        self.history = {name: array("d") for name in ("seconds", "objective", "best")}
        self._started = stopwatch.now()

    @property
    def solved(self) -> int:
        return len(self._entries)

    @property
    def age(self) -> float:
        return stopwatch.now() - self._started

    @property
    def spent(self) -> float | None:
        used = (self.solved, self.seconds)
        shares = [part / whole for part, whole in zip(used, self.budget[:2], strict=True) if whole]
        return min(1.0, max(shares)) if shares else None

    def feasible(self, design: Design, key: str) -> bool:
        if key in self._entries:
            return True
        if key not in self._verdicts:
            if len(self._verdicts) >= _MOST_VERDICTS_KEPT:
                self._verdicts.clear()
            self._verdicts[key] = self.study.feasible(design) and self._passes_screening(design)
            self.infeasible += not self._verdicts[key]
        return self._verdicts[key]

    def _passes_screening(self, design: Design) -> bool:
        judge = self.scorer.judge
        return not judge.screens or judge.passes_screening(
            self.study.outcome(design, None, None, self.scorer.today)
        )

    def judgement(self, key: str) -> Judgement | None:
        entry = self._entries.get(key)
        return entry.judgement if entry else None

    def lineage(self, design: Design) -> Lineage | None:
        """A design's lineage, if it has been solved without fault."""
        key = design_key(design)
        entry = self._entries.get(key)
        return Lineage(design, key, entry.parent) if entry and entry.judgement.failure is None else None

    def evaluate(self, designs: Sequence[Design], near: Design | None = None) -> list[Judgement]:
        """Solve the designs that are new and feasible. Raises SearchOver if the budget runs out."""
        keys = [design_key(design) for design in designs]
        new = {key: design for key, design in zip(keys, designs, strict=True) if key not in self._entries}
        new = {key: design for key, design in new.items() if self.feasible(design, key)}
        if new:
            anchor = self.lineage(near if near is not None else self.elite.best.design if self.elite else {})
            parent = anchor.as_parent() if anchor else None
            room = self._room()
            self._solve([Lineage(design, key, parent) for key, design in new.items()][:room])
            if room is not None and len(new) > room:
                raise SearchOver("the budget of designs was spent")
        return [self.judgement(key) or INFEASIBLE for key in keys]

    def _room(self) -> int | None:
        if self.budget.evaluations is None:
            return None
        changes = self.elite.best.changes if self.elite else 0
        reserve = min(changes, int(self.budget.evaluations * _RESERVE_SHARE))
        if self.study.designs.space.size <= self.budget.evaluations:
            reserve = 0
        return max(0, self.budget.evaluations - reserve - self.solved)

    def stop_if_due(self) -> None:
        if not self.elite:
            return
        if self._interrupted.is_set():
            raise SearchOver("interrupted")
        if self.budget.seconds and self.age >= self.budget.seconds:
            raise SearchOver("the time was up")
        target, best = self.budget.target, self.elite.best.judgement
        if target is not None and best.rank <= (False, signed(self.scorer.judge.objective, target)):
            raise SearchOver("the target was reached")

    def _solve(self, lineages: list[Lineage]) -> None:
        fresh = [lineage for lineage in lineages if lineage.key not in self._saved]
        answers = self.workers(Scorer.score, fresh)
        for lineage in lineages:
            self.stop_if_due()
            saved = self._saved.pop(lineage.key, None)
            if saved:
                self._started = stopwatch.now() - saved.seconds
            else:
                judgement, seconds = next(answers)
                # Ctrl-C also reaches an assigner's child processes, whose failure is not the design's.
                if judgement.failure:
                    self.stop_if_due()
                age = self.age
                saved = Saved(judgement, age, min(age, self.assignment_seconds + seconds))
                if self._checkpoint:
                    self._checkpoint.add(lineage.key, saved)
            self._log(lineage, saved)

    def admit(self, design: Design, judgement: Judgement, seconds: float) -> None:
        """Count a design that was solved after the optimizer stopped."""
        key = design_key(design)
        self.assignment_seconds += seconds
        if key not in self._entries:
            self._log(Lineage(design, key), Saved(judgement, self.age, self.assignment_seconds))

    def _log(self, lineage: Lineage, saved: Saved) -> None:
        judgement, self.seconds, self.assignment_seconds = saved
        self._entries[lineage.key] = _Entry(judgement, lineage.parent)
        self._verdicts.pop(lineage.key, None)
        if judgement.failure:
            self.failures += 1
            if self.failures <= _FAILURES_SHOWN:
                warn(f"Design {self.solved} failed and is skipped: {judgement.failure}")
        else:
            self.elite.offer(lineage.design, judgement)
        best = self.elite.best.judgement.objective if self.elite else math.nan
        for column, value in zip(
            self.history.values(), (self.seconds, judgement.objective, best), strict=True
        ):
            column.append(value)
        share = self.spent
        if share is None and self.study.designs.space.size < 1e9:
            share = min(1.0, (self.solved + self.infeasible) / self.study.designs.space.size)
        self._progress("Searching", share, f"{self.solved:,} designs tried, best {best:,.8g}")
