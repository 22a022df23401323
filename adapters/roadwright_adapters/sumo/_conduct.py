"""Runs the simulations of a trial: on the study's executor, and some perhaps live."""

from functools import partial

from roadwright_adapters.sumo._measures import Figures
from roadwright_adapters.sumo._run import Run, simulate
from roadwright_adapters.sumo._trial import Trial

_STAGE = "Simulating in SUMO"


def conduct(trial: Trial) -> None:
    """Give each side its figures, or the error of its first run that failed."""
    results = _watch(trial) if trial.check.live or trial.check.gui else {}
    runs = {run.checksum: run for side in trial.sides for period in side.runs for run in period}
    results |= _in_parallel(trial, [run for checksum, run in runs.items() if checksum not in results])
    for side in trial.sides:
        found = [[results[run.checksum] for run in period] for period in side.runs]
        side.error = next(
            (result for period in found for result in period if isinstance(result, str)), side.error
        )
        if not side.error:
            side.figures = [[result for result in period if isinstance(result, Figures)] for period in found]


def _in_parallel(trial: Trial, runs: list[Run]) -> dict[str, Figures | str]:
    progress = trial.request.progress
    results: dict[str, Figures | str] = {}
    progress(_STAGE, 0.0, f"0 of {len(runs)} runs")
    with trial.request.executor.start(trial.shared) as workers:
        try:
            for run, result in zip(runs, workers(simulate, runs), strict=True):
                results[run.checksum] = result
                progress(_STAGE, len(results) / len(runs), f"{len(results)} of {len(runs)} runs")
        except BaseException:
            # The executor waits for its workers, and they wait for SUMO.
            trial.sumo.stop()
            raise
    return results


def _watch(trial: Trial) -> dict[str, Figures | str]:
    """The first seed of today's network and of the chosen design, one after the other."""
    from roadwright_adapters.sumo._live import Live

    results: dict[str, Figures | str] = {}
    for index, table in enumerate(trial.timetables):
        for side in trial.sides[:2]:
            if side.variant and (run := side.runs[index][0]).checksum not in results:
                stage = f"SUMO, {table.period.name}, {side.name}"
                live = Live(side.variant, run, partial(trial.request.progress, stage), trial.check.gui)
                results[run.checksum] = simulate(trial.shared, run, live.drive)
    return results
