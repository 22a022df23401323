"""Writes docs/papers.md: each paper's figures, its designs solved tightly, and ours.

    python benchmarks/papers.py

The words are in papers.md.jinja and the published capacity designs in papers.yaml. The Berlin cases are read
from the folder that ROADWRIGHT_REFERENCE names.
"""

import logging
import os
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jinja2
import yaml

import roadwright

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs" / "papers.md"

# Baskan and Ozan close links 6, 21 and 23.
CLOSED_LINKS = {"one_way": {"3-4": "backward", "8-9": "backward", "5-9": "forward"}}
# Baskan and Haldenbilen, table 1: each junction's stage times, intergreens included.
STAGE_TIMES = ((7, 79), (32, 44), (38, 31), (11, 30, 21), (11, 35, 28), (50, 30))
INTERGREEN, LEAST_GREEN = 5, 7

Section = dict[str, Any]


def reference_case(name: str) -> Path:
    return Path(os.environ["ROADWRIGHT_REFERENCE"], "cases", f"{name}.yaml")


def ours(scenario: str | Path, budgets: dict[str, int]) -> list[Section]:
    return [
        roadwright.compare(scenario, [name], seeds=1, evaluations=budget, workers=1).data["runs"][0]
        for name, budget in budgets.items()
    ]


def capacity() -> list[Section]:
    cases = []
    for name, designs in yaml.safe_load((HERE / "papers.yaml").read_text(encoding="utf-8")).items():
        study = roadwright.Study(name)
        published = [
            (method, printed, study.scenario.objective.value(study.solve({"capacity": added})))
            for method, (printed, added) in designs.items()
        ]
        found = ours(name, {"edemis": 5000, "auto": 500})
        cases.append(
            {"name": name, "published": published, "ours": found, "best_known": study.scenario.best_known}
        )
    return cases


def distance(objective: str) -> Section:
    scenario = roadwright.load_scenario(
        "sioux-falls-one-way", {"objective": objective, "executor.workers": 1}
    )
    study = roadwright.Study(scenario)
    designs: Section = {"Two-way": {}, "The paper's": CLOSED_LINKS}
    # The paper's run is 30 generations of 10 after a random first one.
    as_published = {"name": "differential-evolution", "encoding": "binary", "start": "random"}
    for name, optimizer, budget in (
        ("Our run of its method", as_published, 310),
        ("Our `auto`", {"name": "auto"}, 4000),
    ):
        (run,) = roadwright.compare(scenario, [optimizer], seeds=1, evaluations=budget).data["runs"]
        designs[f"{name}, {run['evaluations']:,} designs"] = run["design"]
    outcomes = {name: study.solve(design) for name, design in designs.items()}
    rows = [(name, scenario.objective.value(found), found.travel_time) for name, found in outcomes.items()]
    return {"objective": objective, "rows": rows}


def alpha(budget: int = 2000) -> Section:
    vary = {"design.one_way.time_factor+design.one_way.length_factor": [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]}
    settings = {"optimizer": {"name": "tabu", "evaluations": budget}}
    experiment = roadwright.sweep("sioux-falls-one-way", vary, set=settings, workers=1)
    return {"budget": budget, "rows": experiment.data["summary"]}


def berlin() -> Section:
    study = roadwright.Study(reference_case("berlin-67"))
    runs = ours(reference_case("berlin-67"), {"zones": 1000, "annealing": 2000, "auto": 250})
    return {"baseline": study.baseline.travel_time, "runs": runs, "best_known": 4_720_373.01}


def operators(budget: int = 500, best_known: float = 718_455.00) -> Section:
    crossovers = ["one-point", "two-point", "uniform", "arithmetic"]
    vary = {
        "optimizer.selection": ["roulette", "uniform"],
        "optimizer.mutation": ["inversion", "order-changing"],
        "optimizer.crossover": crossovers,
    }
    settings = {"optimizer": {"name": "genetic", "evaluations": budget}}
    cells = roadwright.sweep(reference_case("friedrichshain-50"), vary, set=settings, workers=1).data[
        "summary"
    ]
    baseline = cells[0]["baseline"]
    rows: dict[tuple[str, str], list[float]] = {}
    for cell in cells:
        selection, mutation, _ = cell["values"].values()
        rows.setdefault((selection, mutation), []).append(
            (baseline - cell["objective"]) / (baseline - best_known)
        )
    return {
        "budget": budget,
        "baseline": baseline,
        "best_known": best_known,
        "crossovers": crossovers,
        "rows": [(*names, shares) for names, shares in rows.items()],
    }


def signals() -> Section:
    plans = {}
    for junction, times in enumerate(STAGE_TIMES, 1):
        greens = [max(time - INTERGREEN, LEAST_GREEN) for time in times]
        greens[greens.index(max(greens))] -= sum(greens) + INTERGREEN * len(times) - sum(times)
        plans[junction] = {"cycle": sum(times), "greens": greens}
    study = roadwright.Study("six-junctions")
    return {
        "baseline": study.baseline.travel_time,
        "published": study.solve({"signals": plans}).travel_time,
        "runs": ours("six-junctions", {"ant-colony": 1000, "harmony": 1000}),
    }


def change(value: float, before: float, places: int = 2) -> str:
    percent = round(100 * (value / before - 1), places)
    return f"{'+' * (percent > 0)}{'−' * (percent < 0)}{abs(percent):.{places}f}%"


def render(sections: Section) -> str:
    pages = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    pages.filters["figure"] = lambda value, places=0: f"{value:,.{places}f}"
    pages.filters["change"] = change
    return pages.from_string((HERE / "papers.md.jinja").read_text(encoding="utf-8")).render(sections)


def main() -> None:
    if "ROADWRIGHT_REFERENCE" not in os.environ:
        raise SystemExit("set ROADWRIGHT_REFERENCE to the folder that holds cases/berlin-67.yaml")
    logging.getLogger("roadwright").setLevel(logging.ERROR)
    sections = {
        "signals": signals(),
        "capacity": capacity(),
        "distance": [distance(objective) for objective in ("shortest-distance", "travelled-distance")],
        "alpha": alpha(),
        "berlin": berlin(),
        "operators": operators(),
    }
    PAGE.write_text(render(sections), encoding="utf-8", newline="\n")
    print(f"Wrote {PAGE}")


if __name__ == "__main__":
    main()
