"""How soon `auto` reaches the best known designs, and what a search costs in cores, memory and start-up.

    python benchmarks/search.py quality [--seeds 10] [--cases berlin-67 ...]
    python benchmarks/search.py parallel | every-link | memory | start-up

The networks are found through ROADWRIGHT_REFERENCE.
"""

import argparse
import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import psutil

import roadwright
from roadwright import Table

REFERENCE = Path(os.environ.get("ROADWRIGHT_REFERENCE", "."))
BARE = {"analysis.seconds": 0}
MOST_STOLEN, MOST_TRIES = 0.04, 4
PAIRS = 5

# The best known objective, the budget, and how close counts as reached (for streets, the rounding).
CASES = {
    "friedrichshain-50": (718_455.00, 250, 1e-8),
    "berlin-67": (4_720_373.01, 250, 1e-8),
    "winnipeg-67": (895_185.41, 2000, 1e-8),
    "five-link": (1200.5807, 1000, 5e-5),
    "sixteen-link-1": (199.6253, 1000, 5e-5),
    "sixteen-link-2": (522.6439, 1000, 5e-5),
    "sioux-falls-capacity": (80.6970, 1000, 5e-5),
}


def search(case: str, workers: int = 1, **settings: Any) -> roadwright.Result:
    return roadwright.run(REFERENCE / "cases" / f"{case}.yaml", set=BARE | settings, workers=workers)


def quality(cases: list[str], seeds: int, whole_budget: bool) -> None:
    for case in cases:
        known, budget, tolerance = CASES[case]
        search(case, optimizer={"evaluations": 8})
        rows = []
        for seed in range(1, seeds + 1):
            started = time.process_time()
            # The search's own scores are looser than the reported one.
            target = known * (1 + max(tolerance, 1e-7))
            stop = {} if whole_budget else {"target": target}
            result = search(case, optimizer={"evaluations": budget, **stop}, seed=seed)
            close = [row for row in result.history if row["best"] <= target]
            rows.append(
                {
                    "case": case,
                    "seed": seed,
                    "objective": f"{result.best.objective:.4f}",
                    "reached": result.best.objective <= known * (1 + tolerance),
                    "at design": close[0]["evaluation"] if close else None,
                    "changes": len(result.changes),
                    "CPU s": round(time.process_time() - started, 1),
                }
            )
        print(Table.of(rows), flush=True)


def parallel() -> None:
    rows = []
    for case, name, budget in (
        ("berlin-67", "auto", 500),
        ("berlin-67", "annealing", 400),
        ("berlin-67", "genetic", 400),
        ("winnipeg-67", "auto", 500),
        ("winnipeg-67", "annealing", 150),
        ("winnipeg-67", "genetic", 200),
        ("friedrichshain-50", "auto", 1000),
    ):
        search(case, optimizer={"name": name, "evaluations": 20})
        optimizer = {"name": name, "evaluations": budget}
        # A shared host's speed drifts, so the two take turns.
        pairs = [[undisturbed(case, workers, optimizer) for workers in (1, 2)] for _ in range(PAIRS)]
        one, two = ([pair[side].data["seconds"]["search"] for pair in pairs] for side in (0, 1))
        ratios = sorted(round(alone / shared, 2) for alone, shared in zip(one, two, strict=True))
        same = all(result.best == pairs[0][0].best for pair in pairs for result in pair)
        seconds = (round(statistics.median(times), 1) for times in (one, two))
        rows.append((case, name, *seconds, statistics.median(ratios), ratios[0], ratios[-1], same))
    print(Table(("case", "optimizer", "1 worker, s", "2 workers, s", "ratio", "from", "to", "same"), rows))


def undisturbed(case: str, workers: int, optimizer: dict[str, Any]) -> roadwright.Result:
    """A search during which a virtual machine's host hardly held a core back; or else the least disturbed."""
    runs: list[tuple[float, roadwright.Result]] = []
    while len(runs) < MOST_TRIES and not (runs and runs[-1][0] < MOST_STOLEN):
        before = getattr(psutil.cpu_times(), "steal", 0.0)
        result = search(case, workers, optimizer=optimizer)
        stolen = getattr(psutil.cpu_times(), "steal", 0.0) - before
        runs.append((stolen / result.data["seconds"]["search"], result))
    return min(runs, key=lambda run: run[0])[1]


def every_link() -> None:
    """Capacity on all of Winnipeg's links, at a made-up cost."""
    design = {"design": {"capacity": {"investment": {"weight": 300}}}, "objective": "total-cost"}
    rows = []
    for budget in (2, 30, 1000):
        result = search("winnipeg-67", optimizer={"evaluations": budget}, **design)
        seconds, gain = result.data["seconds"], 1 - result.best.objective / result.baseline.objective
        rows.append((budget, round(seconds["search"], 1), round(seconds["assignment"], 1), f"{gain:.2%}"))
    print(Table(("designs", "seconds", "of which assigning", "gain"), rows[1:]))


def memory() -> None:
    sizes = []

    def watch(stage: str, share: float | None, detail: str = "") -> None:
        if stage == "Searching":
            sizes.append(resident_megabytes())

    settings = BARE | {"optimizer": {"evaluations": 20_000}}
    roadwright.run(REFERENCE / "cases/friedrichshain-50.yaml", set=settings, progress=watch)
    counts = [count for count in (1000, 2000, 5000, 10_000, 15_000, len(sizes) - 1) if count < len(sizes)]
    print(Table(("designs", "MB"), [(count, round(sizes[count])) for count in counts]))


def resident_megabytes() -> float:
    return psutil.Process().memory_info().rss / 1e6


def start_up() -> None:
    folder, command = REFERENCE / "data/tntp/SiouxFalls", [sys.executable, "-m", "roadwright"]
    with tempfile.TemporaryDirectory() as out:
        files = [str(folder / "SiouxFalls_net.tntp"), str(folder / "SiouxFalls_trips.tntp")]
        commands = {
            "import numpy": [sys.executable, "-c", "import numpy"],
            "--help": [*command, "--help"],
            "assign (Sioux Falls)": [*command, "assign", *files, "--out", out],
        }
        seconds = {
            name: statistics.median(timed(words) for _ in range(9)) for name, words in commands.items()
        }
    rows = [
        (name, round(time, 3), round(time / seconds["import numpy"], 2)) for name, time in seconds.items()
    ]
    print(Table(("command", "median s", "ratio"), rows))


def timed(command: list[str]) -> float:
    # Warm caches include Python's own.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=environment)
    return time.perf_counter() - started


if __name__ == "__main__":
    others = {"parallel": parallel, "every-link": every_link, "memory": memory, "start-up": start_up}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["quality", *others])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--whole-budget", action="store_true", help="search on past the best known")
    arguments = parser.parse_args()
    logging.getLogger("roadwright").setLevel(logging.ERROR)
    if arguments.what == "quality":
        quality(arguments.cases, arguments.seeds, arguments.whole_budget)
    else:
        others[arguments.what]()
