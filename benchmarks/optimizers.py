"""Measures the optimizers, and prints the tables of docs/optimizers.md.

    python benchmarks/optimizers.py targets
    python benchmarks/optimizers.py compare [CASE ...] [--out DIR]

The public networks are read from the folder that ROADWRIGHT_REFERENCE names. Everything runs on one thread,
and times are CPU seconds, so other work on the machine hardly moves them.
"""

import argparse
import logging
import math
import os
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import roadwright

CAPACITY_CASES = ("five-link", "sixteen-link-1", "sixteen-link-2", "sioux-falls-capacity")
BEST_KNOWN = {
    "friedrichshain-rules": 1_439_183.14,
    "friedrichshain-50": 718_455.00,
    "berlin-67": 4_720_373.01,
    "winnipeg-67": 895_185.41,
    "sioux-falls-shortest-distance": 27.6254,
    "sioux-falls-travelled-distance": 29.1927,
}
# The designs that a run may solve, and the seeds.
STREET_BUDGETS = {
    "friedrichshain-50": (3000, 5),
    "sioux-falls-shortest-distance": (4000, 5),
    "sioux-falls-travelled-distance": (4000, 5),
    "berlin-67": (500, 3),
    "winnipeg-67": (500, 3),
    "barcelona-60": (500, 3),
}
BUDGETS = STREET_BUDGETS | dict.fromkeys(CAPACITY_CASES, (1000, 10))
METAHEURISTICS = (
    "annealing", "ant-colony", "cuckoo", "differential-evolution", "edemis", "genetic", "harmony",
    "hooke-jeeves", "particle-swarm", "tabu",
)  # fmt: skip

Run = Mapping[str, Any]


def compare(case: str, optimizers: Sequence[str], **options: Any) -> roadwright.Experiment:
    return roadwright.compare(scenario_of(case), optimizers, workers=1, **options)


def scenario_of(case: str) -> roadwright.Scenario:
    if case in CAPACITY_CASES:
        return roadwright.load_scenario(case)
    if "ROADWRIGHT_REFERENCE" not in os.environ:
        raise SystemExit(f"set ROADWRIGHT_REFERENCE to the folder that holds the files of {case}")
    folder = Path(os.environ["ROADWRIGHT_REFERENCE"])
    if case in BEST_KNOWN:
        return roadwright.load_scenario(folder / "cases" / f"{case}.yaml", {"best_known": BEST_KNOWN[case]})
    # No optimizer was developed or tuned on this one.
    network, demand = (folder / f"data/tntp/Barcelona/Barcelona_{part}.tntp" for part in ("net", "trips"))
    design = {"one_way": {"candidates": {"pick": "delay", "count": 60}}}
    return roadwright.load_scenario({"name": case, "network": network, "demand": demand, "design": design})


def show(*cells: object, header: bool = False) -> None:
    print("| " + " | ".join(map(str, cells)) + " |" + ("\n" + "|---" * len(cells) + "|") * header, flush=True)


def percent(value: float) -> str:
    return f"{round(value, 4) + 0.0:.4f}"


def targets(seeds: int) -> None:
    show(
        "Optimizer", "Case", "Budget", "Target", "Seeds that meet it", "Worst gap, %", "Designs", header=True
    )

    def row(optimizer: str, case: str, budget: int, tolerance: float, runs: Sequence[Run]) -> None:
        met = sum(run["gap_percent"] <= tolerance for run in runs)
        worst, designs = (max(run[key] for run in runs) for key in ("gap_percent", "evaluations"))
        within = f"within {tolerance:g}%" if tolerance > 1e-5 else "the optimum"
        show(
            f"`{optimizer}`",
            case,
            f"{budget:,}",
            within,
            f"{met} of {len(runs)}",
            percent(worst),
            f"{designs:,}",
        )

    runs = compare("friedrichshain-rules", ["exhaustive"], seeds=1, evaluations=1000).data["runs"]
    row("exhaustive", "friedrichshain-rules", 1000, 1e-6, runs)
    for case in CAPACITY_CASES:
        row("edemis", case, 20_000, 0.1, until_within(case, "edemis", 0.1, (1250, 2500, 5000, 20_000)))
    runs = compare("friedrichshain-50", ["annealing"], seeds=seeds, evaluations=10_000).data["runs"]
    row("annealing", "friedrichshain-50", 10_000, 0.01, runs)


def until_within(case: str, optimizer: str, tolerance: float, budgets: Sequence[int]) -> list[Run]:
    """Ten seeds, each given a larger budget only while it misses.

    It suits a method that does not look at its budget. A shorter run is then the start of a longer one, but
    for its last few designs, with which the engine undoes changes that earn nothing.
    """
    runs: dict[int, Run] = {}
    for budget in budgets:
        missing = [seed for seed in range(1, 11) if seed not in runs or runs[seed]["gap_percent"] > tolerance]
        if missing:
            experiment = compare(case, [optimizer], seeds=missing, evaluations=budget)
            runs |= {run["seed"]: run for run in experiment.data["runs"]}
    return list(runs.values())


def ranked(case: str, out: Path | None) -> Mapping[str, Any]:
    if out and (out / case / "experiment.json").exists():
        saved = roadwright.Experiment.load(out / case).data
        if saved["complete"]:
            return saved
    entrants = ["auto", *METAHEURISTICS, "gradient" if case in CAPACITY_CASES else "zones"]
    # Loads every kernel, so that the first run pays for none of them.
    compare(case, ["auto"], seeds=1, evaluations=10)
    evaluations, seeds = BUDGETS[case]
    options = {"out": out / case, "overwrite": True} if out else {}
    return compare(case, entrants, seeds=seeds, evaluations=evaluations, **options).data


def table(comparisons: Mapping[str, Mapping[str, Any]]) -> None:
    """Each optimizer's median gap when its designs are spent, and by the time that annealing takes."""
    show("Optimizer", *(f"`{case}`" for case in comparisons), header=True)
    marks = {
        case: statistics.median(run["cpu_seconds"] for run in runs_of(data, "annealing"))
        for case, data in comparisons.items()
    }
    show("Designs / seconds", *(f"{BUDGETS[case][0]:,} / {marks[case]:.2g}" for case in comparisons))
    show("Seeds", *(BUDGETS[case][1] for case in comparisons))
    for name in next(iter(comparisons.values()))["optimizers"]:
        show(f"`{name}`", *(gaps(data, name, marks[case]) for case, data in comparisons.items()))
    print()


def runs_of(data: Mapping[str, Any], optimizer: str) -> list[Run]:
    return [run for run in data["runs"] if run["optimizer"] == optimizer]


def gaps(data: Mapping[str, Any], optimizer: str, seconds: float) -> str:
    runs = runs_of(data, optimizer)
    medians = (statistics.median(best_by(run, mark) for run in runs) for mark in (math.inf, seconds))
    return " / ".join(f"{round(100 * (median / data['reference'] - 1), 3) + 0.0:.3f}" for median in medians)


def best_by(run: Run, seconds: float) -> float:
    """The run's clock is scaled to the CPU time that it took."""
    if run["cpu_seconds"] <= seconds:
        return run["objective"]
    share = run["cpu_seconds"] / run["seconds"]
    return min(best for count, age, best in run["curve"] if count == 1 or age * share <= seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("targets", "compare"))
    parser.add_argument("cases", nargs="*", default=list(BUDGETS), help=", ".join(BUDGETS))
    parser.add_argument("--seeds", type=int, default=3, help="of annealing, for `targets`")
    parser.add_argument("--out", type=Path, help="keep each comparison here, and reuse those that are")
    arguments = parser.parse_args()
    logging.getLogger("roadwright").setLevel(logging.ERROR)
    if arguments.what == "targets":
        targets(arguments.seeds)
        return
    for group in (STREET_BUDGETS, CAPACITY_CASES):
        if cases := [case for case in arguments.cases if case in group]:
            table({case: ranked(case, arguments.out) for case in cases})


if __name__ == "__main__":
    main()
