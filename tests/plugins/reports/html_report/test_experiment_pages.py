import re
import shlex

import pytest
import yaml
from typer.testing import CliRunner

import roadwright
from roadwright.cli import app
from roadwright_plugins.reports.html import Html


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    entrants = ["hooke-jeeves", {"name": "genetic", "population": 6}]
    folder = tmp_path_factory.mktemp("compared")
    return roadwright.compare("five-link", entrants, folder, seeds=3, evaluations=20, workers=1)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    values, quick = {"demand.scale": [1.2, 0.8, 1]}, {"optimizer.evaluations": 10}
    return roadwright.sweep("five-link", values, tmp_path_factory.mktemp("swept"), set=quick, workers=1)


def test_a_comparison_ranks_and_draws_every_run(compared, read, visit):
    page, leader = visit(compared), compared.data["summary"][0]
    assert page.locator("h1").inner_text() == f"“{leader['optimizer']}” ranks first of 2 optimizers"
    assert f"{leader['best']:,.3f} {leader['median']:,.3f}" in read(compared, "results")
    assert page.locator("#results circle").count() == 6
    for chart in page.locator("#convergence .pair .plot").all():
        assert chart.locator("polyline").count() == 2
        for line in chart.locator("polyline").all():
            downs = [float(point.split(",")[1]) for point in line.get_attribute("points").split()]
            assert downs == sorted(downs), "the best so far never gets worse"
            assert 0 <= downs[0] < downs[-1] <= 100


def test_a_sweep_is_drawn_in_the_order_of_its_values(swept, read, visit):
    dots = visit(swept).locator("#results .plot").first.locator("circle").all()
    across = [dot.bounding_box()["x"] for dot in dots]
    assert len(across) == 3
    assert across[1] - across[0] == pytest.approx(across[2] - across[1], abs=1)
    for row in swept.data["summary"]:
        assert f"{row['baseline']:,.2f} {row['objective']:,.2f}" in read(swept, "results")


def test_the_command_on_the_page_repeats_the_experiment(compared, swept, read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for experiment in (compared, swept):
        (tmp_path / "again.yaml").write_text(yaml.safe_dump(experiment.data["scenario"]))
        command = re.search("run roadwright (.* --out again)", read(experiment, "record"))[1]
        assert CliRunner().invoke(app, [*shlex.split(command), "--overwrite"]).exit_code == 0
        assert roadwright.Experiment.load("again").runs["objective"] == experiment.runs["objective"]


def test_the_plots_are_saved_beside_the_tables(compared, swept):
    for file in (compared.folder / "convergence.png", swept.folder / "sweep.png"):
        assert file.read_bytes().startswith(b"\x89PNG")


def test_an_experiment_in_which_no_run_finished(compared, swept, read, tmp_path):
    for experiment in (compared, swept):
        empty = roadwright.Experiment(
            experiment.data | {"runs": [], "summary": [], "complete": False}, tmp_path
        )
        Html().write_experiment(empty, tmp_path)
        assert read(empty).startswith("No run of this")
