"""The charts of one search: its convergence, and its trade-off front."""

from typing import TYPE_CHECKING

from roadwright_plugins.reports._html.charts import Axis, Chart, Series, steps
from roadwright_plugins.reports._html.plan import Data, is_chosen
from roadwright_plugins.reports._html.wording import (
    capitalised,
    count,
    figure,
    is_number,
    measure_title,
    words,
)

if TYPE_CHECKING:
    from roadwright import Table

_MOST_DOTS = 600


def convergence(data: Data, history: "Table") -> Chart | None:
    today = data["baseline"]["objective"]

    def points(column: str) -> list[tuple[float, float]]:
        rows = zip(history["evaluation"], history[column], strict=True)
        return [(x, 100 * (y - today) / abs(today) if today else y) for x, y in rows if is_number(y)]

    best, tried = steps(points("best")), points("objective")
    if len(tried) < 2 or not best:
        return None
    values = [0.0, *(y for _, y in best)]
    # Bad designs would flatten the line, so only those near it stretch the axis.
    near = sorted((y for _, y in tried), key=lambda y: abs(y - best[-1][1]))[len(tried) // 2]
    reach = (max(values) - min(values)) / 2 or abs(near)
    values.append(min(max(near, min(values) - reach), max(values) + reach))
    name = capitalised(words(data["objective"]["name"]))
    y = Axis(values, f"{name}, against today", "%") if today else Axis(values, name)
    chart = Chart(
        "The best design so far, as the search went on", Axis([0, len(history)], "Designs tried", margin=0), y
    )
    dots = [point for point in tried[:: 1 + len(tried) // _MOST_DOTS] if y.low <= point[1] <= y.high]
    chart.series.append(Series("dots", dots, "faint", "A design, if it is in this range"))
    chart.level(0.0, "today", "Today")
    chart.series.append(Series("line", best, "plan", "The best so far"))
    return chart


def fronts(data: Data) -> list[Chart]:
    """The first measure against each of the others."""
    front = data.get("front")
    if not front or not front["designs"]:
        return []
    rows, first = front["designs"], front["measures"][0]
    charts = []
    for index, measure in list(enumerate(front["measures"]))[1:]:
        known = [row for row in rows if None not in (row["values"][0], row["values"][index])]
        points = [(row["values"][0], row["values"][index]) for row in known]
        hints = [
            f"{count(row['changes'], 'change')}: {figure(x, 6)} and {figure(y, 6)}"
            for row, (x, y) in zip(known, points, strict=True)
        ]
        today = [(front["baseline"][0], front["baseline"][index])] * (None not in front["baseline"])
        chosen = [point for row, point in zip(known, points, strict=True) if is_chosen(row, data)]
        axes = [
            Axis(values, measure_title(m))
            for values, m in zip(zip(*points, *today, strict=True), (first, measure), strict=True)
        ]
        series = [Series("line", points, "faint")] * (len(front["measures"]) == 2)
        series.append(Series("dots", points, "plan", "A design on the front", hints))
        series += [Series("dots", chosen, "chosen", "The plan in this report")] * bool(chosen)
        series.append(Series("dots", today, "today", "Today"))
        charts.append(
            Chart(f"{measure_title(measure)} against {words(first['name'])}", axes[0], axes[1], series)
        )
    return charts
