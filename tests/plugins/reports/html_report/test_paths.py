"""A report is handed round, so it must not tell where on the user's disk its files lie."""

import html
import re
import shutil
from pathlib import Path

import pytest
import yaml

import roadwright


@pytest.fixture
def scenario(town, tmp_path):
    """The nodes lie beside the scenario, and the other files elsewhere, two of them under one name."""
    settings, private = town(analysis={"seconds": 0}), tmp_path / "Dear Diary"

    def moved(file, place):
        (private / place).parent.mkdir(parents=True, exist_ok=True)
        return shutil.copy(file, private / place)

    network = settings["network"]
    moved(network["nodes"], "study/tables/nodes.csv")
    network |= {"file": str(moved(network["file"], "roads/links.csv")), "nodes": "tables/nodes.csv"}
    with Path(network["file"]).open("a") as file:
        file.write("Total,,,,,,\n")
    for period in settings["demand"]:
        period["file"] = str(moved(period["file"], f"{period['name']}/trips.csv"))
    (private / "study/town.yaml").write_text(yaml.safe_dump(settings))
    return private / "study/town.yaml"


def page_of(saved):
    return html.unescape((saved.folder / "report.html").read_text(encoding="utf-8"))


def test_the_page_names_no_folder_and_still_repeats_the_run(scenario, tmp_path):
    first = roadwright.run(scenario, scenario.parent / "out")
    page = page_of(first)
    assert f"solved {first.evaluations} designs" in page
    assert any("Dear Diary" in warning for warning in first.warnings)
    assert "Diary" not in page
    assert tmp_path.name not in page
    listed = re.findall(r'"row">([^<]*)</th><td><code>(\w{64})', page)
    names = {"town.yaml", "tables/nodes.csv", "links.csv", "am/trips.csv", "pm/trips.csv"}
    assert {name for name, _ in listed} == names
    files = {checksum: file for file, checksum in first.data["inputs"].items()}
    for name, checksum in listed:
        (tmp_path / "again" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(files[checksum], tmp_path / "again" / name)
    (tmp_path / "again/again.yaml").write_text(re.search('"settings">(.*?)</pre>', page, re.DOTALL)[1])
    assert roadwright.run(tmp_path / "again/again.yaml").best == first.best


def test_paths_may_be_typed_relative_to_the_working_folder(scenario, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.yaml").write_text("one_way: {Low St: forward}")
    page = page_of(roadwright.evaluate(scenario.relative_to(tmp_path), "plan.yaml", "out"))
    assert all(f">{name}<" in page for name in ("town.yaml", "tables/nodes.csv", "plan.yaml"))
    assert "Diary" not in page


def test_nor_does_the_page_of_a_design_file_or_of_a_sweep_over_files(scenario):
    private = scenario.parents[1]
    (private / "plan.yaml").write_text("one_way: {Low St: forward}")
    evaluated = roadwright.evaluate(scenario, private / "plan.yaml", private / "a")
    files = [str(shutil.copy(private / "am/trips.csv", private / name)) for name in ("dry.csv", "wet.csv")]
    swept = roadwright.sweep(scenario, {"demand.0.file": files}, out=private / "b", set={"design": {}})
    for saved, name in ((evaluated, "plan.yaml"), (swept, "wet.csv")):
        assert name in page_of(saved)
        assert "Diary" not in page_of(saved)
