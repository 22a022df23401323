"""What a design costs on a Dask cluster: on the workers, and in the one process that hands out the work.

    ROADWRIGHT_REFERENCE=... python benchmarks/cluster.py

The scheduler runs in this process and two workers beside it, all on loopback. Figures are CPU time:
the difference between a short search and a long one, so start-up and compiling cancel out.
"""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import cloudpickle
import psutil
from distributed import Client, LocalCluster

import roadwright
from roadwright.study.prepared import PreparedStudy

SHORT, LONG = 45, 165
LOOPBACK = "127.0.0.1"


@contextmanager
def cluster(size: int) -> Iterator[tuple[str, list[psutil.Process]]]:
    pages = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    with (
        TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=0, host=LOOPBACK, protocol="tcp", processes=False, scheduler_kwargs=pages
        ) as own,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", own.scheduler_address]
        command += ["--host", LOOPBACK, "--nthreads", "1", "--no-nanny", "--local-directory", folder]
        command += ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        workers = [psutil.Popen(command, stderr=subprocess.DEVNULL) for _ in range(size)]
        try:
            with Client(own, set_as_default=False) as client:
                client.wait_for_workers(size, timeout=120)
            yield own.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def milliseconds(scenario: Path | str, executor: dict, workers: list[psutil.Process]) -> tuple[float, float]:
    """A design's CPU time here, and on the workers."""

    def search(evaluations: int) -> list[float]:
        def clocks() -> list[float]:
            return [time.process_time(), sum(sum(worker.cpu_times()[:2]) for worker in workers)]

        optimizer = {"name": "genetic", "evaluations": evaluations}
        settings = {"optimizer": optimizer, "executor": executor, "analysis.seconds": 0}
        before = clocks()
        solved = roadwright.run(scenario, set=settings).evaluations
        return [solved, *(now - then for now, then in zip(clocks(), before, strict=True))]

    search(SHORT // 3)
    designs, here, there = (long - short for short, long in zip(search(SHORT), search(LONG), strict=True))
    return 1000 * here / designs, 1000 * there / designs


def main() -> None:
    logging.disable(logging.WARNING)
    cases = Path(os.environ["ROADWRIGHT_REFERENCE"], "cases")
    print(
        "| Study | Sent once, kB | One thread, ms | On a worker, ms | Handing out, ms | Greatest speed-up |"
    )
    print("|---" * 6 + "|")
    with cluster(2) as (address, workers):
        for scenario in ("six-junctions", cases / "berlin-67.yaml"):
            study = PreparedStudy(scenario)
            size = len(cloudpickle.dumps((study, study.baseline))) / 1e3
            alone, _ = milliseconds(scenario, {"workers": 1}, [])
            here, there = milliseconds(scenario, {"name": "dask", "scheduler": address}, workers)
            figures = " | ".join(f"{figure:.1f}" for figure in (size, alone, there, here, alone / here))
            print(f"| {Path(scenario).stem} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
