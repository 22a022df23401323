"""One page that a council can read, and that works offline and on paper."""

from pathlib import Path
from typing import TYPE_CHECKING

from roadwright.files import write_text
from roadwright.plugin import Report

if TYPE_CHECKING:
    from roadwright import Experiment, Result


class Html(Report):
    """report.html: the answer in plain words, a map, and the evidence."""

    name = "html"
    commands = frozenset({"run", "evaluate", "check", "compare", "sweep"})

    def write(self, result: "Result", folder: Path) -> None:
        from roadwright_plugins.reports._html.pages import result_page

        write_text(folder / "report.html", result_page(result, folder))

    def write_experiment(self, experiment: "Experiment", folder: Path) -> None:
        from roadwright_plugins.reports._html.pages import experiment_page

        write_text(folder / "report.html", experiment_page(experiment, folder))
