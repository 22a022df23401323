"""Picks the winner: the best designs are solved again tightly, and changes that earn nothing are undone."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from roadwright import stopwatch
from roadwright.model import Design, Outcome
from roadwright.search.elite import SAME, equally_good
from roadwright.search.evaluator import Evaluator
from roadwright.search.judging import Judgement, failed
from roadwright.study.designs import design_key
from roadwright.threads import side_by_side, thread_count

_MOST_CONTENDERS = 5
# The search's own gap could have misranked designs whose scores are this close, as a share.
_TOO_CLOSE_TO_CALL = 1e-5
# A runner-up whose score is closer than this to a better design's is a mere variant of it.
_DISTINCT = 1e-6


class Finalist(NamedTuple):
    outcome: Outcome
    judgement: Judgement


class _Attempt(NamedTuple):
    design: Design
    outcome: Outcome | None
    judgement: Judgement
    seconds: float


class Finals:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._study = evaluator, evaluator.study
        # Fresh random draws are kept for the report: choosing on them would bias it.
        stochastic = self._study.assigner.stochastic
        self._assigner = self._study.assigner if stochastic else self._study.assigner.for_report()

    def winner(self, simplify: bool) -> Outcome:
        members = self._evaluator.elite.members
        close = [m for m in members if equally_good(m.judgement, members[0].judgement, _TOO_CLOSE_TO_CALL)]
        designs = [member.design for member in close[: _MOST_CONTENDERS if simplify else 1]]
        if {} not in designs and self._evaluator.feasible({}, design_key({})):
            designs.append({})
        solved = side_by_side(lambda design: self._solve(design, None), designs)
        finalists = [finalist for attempt in solved if (finalist := self._admit(attempt))]
        if not finalists:
            return self._study.tightly(members[0].design)
        top = min(finalists, key=lambda finalist: finalist.judgement.rank).judgement
        tied = [finalist for finalist in finalists if equally_good(finalist.judgement, top)]
        best = min(tied, key=lambda finalist: finalist.outcome.change_count)
        outcome = (self._simplified(best) if simplify else best).outcome
        return self._study.tightly(outcome.design) if self._study.assigner.stochastic else outcome

    def runners_up(self, winner: Outcome, count: int) -> list[Outcome]:
        chosen: list[Outcome] = []
        scores = [self._evaluator.elite.best.judgement]
        for design, judgement in self._evaluator.elite.members:
            distinct = not any(equally_good(judgement, other, _DISTINCT) for other in scores)
            if (
                len(chosen) < count
                and distinct
                and design
                and design != winner.design
                and not judgement.violation
            ):
                chosen.append(self._study.tightly(design, winner))
                scores.append(judgement)
        return chosen

    def _simplified(self, best: Finalist) -> Finalist:
        designs, mark = self._study.designs, best.judgement
        # Changes on empty streets are undone in one go, which saves most of the solves.
        idle = [
            step for step in designs.steps(best.outcome.design) if self._carries_nothing(step, best.outcome)
        ]
        untried: list[Sequence[Design]] = [idle] if len(idle) > 1 else []
        untried += [[step] for step in designs.steps(best.outcome.design)]
        blocked: list[Sequence[Design]] = []
        ahead: list[_Attempt] = []
        while untried:
            steps = untried.pop(0)
            design = designs.without(best.outcome.design, steps)
            if design == best.outcome.design:
                continue
            if not self._evaluator.feasible(design, design_key(design)):
                blocked.append(steps)
                continue
            if not self._has_room(design):
                continue
            if not (ahead and ahead[0].design == design):
                ahead = self._solve_ahead(design, untried, best.outcome)
            simpler = self._admit(ahead.pop(0))
            tolerance = max(SAME, best.outcome.gap * (not self._study.assigner.stochastic))
            if simpler and (
                simpler.judgement.rank < mark.rank or equally_good(simpler.judgement, mark, tolerance)
            ):
                best, mark = simpler, min(mark, simpler.judgement, key=lambda judgement: judgement.rank)
                untried, blocked, ahead = untried + blocked, [], []
        return best

    def _carries_nothing(self, step: Design, outcome: Outcome) -> bool:
        levers = self._study.designs.levers
        links = [
            link
            for kind in step
            for item in step[kind].items()
            for link in levers[kind].describe(*item).links
        ]
        return not any(traffic.flow[links].any() for traffic in outcome.traffic)

    def _solve_ahead(self, design: Design, untried: list[Sequence[Design]], best: Outcome) -> list[_Attempt]:
        """The design, and on spare threads those that come next if it fails. Only what is used is counted."""
        later = (self._study.designs.without(best.design, steps) for steps in untried)
        later = (other for other in later if other != best.design and self._study.feasible(other))
        designs = [design, *islice(later, thread_count() - 1)]
        return side_by_side(lambda design: self._solve(design, best), designs)

    def _solve(self, design: Design, start: Outcome | None) -> _Attempt:
        scorer, started = self._evaluator.scorer, stopwatch.now()
        today = scorer.today
        try:
            outcome = self._study.outcome(design, self._assigner, start or today, today) if design else today
            return _Attempt(design, outcome, scorer.judge(outcome), stopwatch.now() - started)
        except Exception as error:
            return _Attempt(design, None, failed(f"{type(error).__name__}: {error}"), 0.0)

    def _has_room(self, design: Design) -> bool:
        evaluator, limit = self._evaluator, self._evaluator.budget.evaluations
        return not limit or evaluator.solved < limit or evaluator.judgement(design_key(design)) is not None

    def _admit(self, attempt: _Attempt) -> Finalist | None:
        """None if the design failed, or is new and the budget has no room for it."""
        if not self._has_room(attempt.design):
            return None
        self._evaluator.admit(attempt.design, attempt.judgement, attempt.seconds)
        return Finalist(attempt.outcome, attempt.judgement) if attempt.outcome else None
