"""What report.html costs on a made-up street grid of 32,040 links: to write, to open, and to move about in.

    python benchmarks/report.py

It needs playwright, and Chromium on the PATH. Every time is CPU time; in the browser, the main thread's.
A gesture is one input event a frame, and a frame at 60 Hz has 16.7 ms.
"""

import shutil
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import Page, sync_playwright

import roadwright
from roadwright.files import write_csv
from roadwright_plugins.reports.html import Html

SIDE, BLOCK_METRES, ZONES, CHANGES = 90, 120, 60, 30
FRAMES = 60
VIEWS = ("before", "after", "flow", "plan")
# Until the frame has been drawn, which is after its callbacks.
NEXT_FRAME = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def street_grid(folder: Path) -> roadwright.Result:
    """Named two-way streets between junctions that stand a little out of line, with two periods."""
    random, grid = np.random.default_rng(0), np.arange(SIDE**2).reshape(SIDE, SIDE)
    points = BLOCK_METRES * (np.argwhere(grid >= 0) + random.uniform(-0.2, 0.2, (SIDE**2, 2)))
    links = [
        (*ends, random.uniform(8, 14), 400, f"{kind} {number}")
        for kind, streets in (("Avenue", grid), ("Street", grid.T))
        for number, nodes in enumerate(streets.tolist(), 1)
        for a, b in pairwise(nodes)
        for ends in ((a, b), (b, a))
    ]
    zones = random.choice(SIDE**2, ZONES, replace=False).tolist()
    trips = [(a, b, 8) for a in zones for b in zones if a != b]
    write_csv(folder / "nodes.csv", ("node", "x", "y"), [(n, *xy) for n, xy in enumerate(points.tolist())])
    write_csv(folder / "links.csv", ("from", "to", "free_flow_time (s)", "capacity", "name"), links)
    write_csv(folder / "trips.csv", ("origin", "destination", "trips"), trips)
    widened = [str(link + 1) for link in random.choice(len(links), CHANGES, replace=False)]
    scenario = {
        "network": {"file": folder / "links.csv", "nodes": folder / "nodes.csv"},
        "demand": [
            {"name": "am", "file": folder / "trips.csv"},
            {"name": "pm", "file": folder / "trips.csv", "scale": 0.8},
        ],
        "design": {"capacity": {"upper": 400, "links": [{"link": link} for link in widened]}},
        "assigner": {"gap": 1e-2, "final_gap": 1e-2},
        "analysis": {"seconds": 0},
    }
    return roadwright.evaluate(scenario, {"capacity": dict.fromkeys(widened, 400)}, workers=1)


class Stopwatch:
    def __init__(self, page: Page) -> None:
        self.page, self.session = page, page.context.new_cdp_session(page)
        self.session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def milliseconds(self) -> float:
        metrics = self.session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    def frames(self, name: str, action: Callable[[int], object], count: int = FRAMES) -> None:
        costs = []
        for step in range(count):
            started = self.milliseconds()
            action(step)
            self.page.evaluate(NEXT_FRAME)
            costs.append(self.milliseconds() - started)
        print(f"{name}: median {np.median(costs):.0f} ms, slowest {max(costs):.0f} ms")


def browse(page: Page, file: Path) -> None:
    watch, mouse = Stopwatch(page), page.mouse
    page.goto(file.as_uri())
    page.evaluate(NEXT_FRAME)
    print(f"open: {watch.milliseconds():.0f} ms")
    drawn = page.evaluate("JSON.parse(document.getElementById('map-data').textContent).ids.length")
    print(f"links on the map: {drawn:,}")
    page.locator(".overlay").hover()
    box = page.locator(".overlay").bounding_box()
    assert box
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    switch = "(view) => document.querySelector(`[value=${view}]`).click()"
    watch.frames("switch the view", lambda step: page.evaluate(switch, VIEWS[step % 4]), 8)
    page.evaluate(switch, "after")
    watch.frames("zoom in 20-fold", lambda _: mouse.wheel(0, -20))
    watch.frames("zoom out again", lambda _: mouse.wheel(0, 20))
    for zoom in (1, 2, 4, 8, 16):
        page.wait_for_timeout(500)
        watch.frames(f"at {zoom}×, hover", lambda step: mouse.move(x + 3 * step, y + step))
        mouse.down()
        watch.frames(f"at {zoom}×, drag", lambda step: mouse.move(x + 3 * (FRAMES - step), y + FRAMES - step))
        mouse.up()
        mouse.dblclick(x, y)


def main() -> None:
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        result, file = street_grid(folder), folder / "report.html"
        started = time.process_time()
        Html().write(result, folder)
        print(f"write: {time.process_time() - started:.2f} s, {file.stat().st_size / 1e6:.1f} MB")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        browse(browser.new_page(viewport={"width": 1280, "height": 900}), file)


if __name__ == "__main__":
    main()
