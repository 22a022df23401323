import csv
import json

import pytest

import roadwright
from roadwright import InputError, Result
from roadwright.study.prepared import PreparedStudy


@pytest.fixture
def searched(grid, tmp_path):
    scenario = grid(4, optimizer={"evaluations": 200})
    return scenario, roadwright.run(scenario, tmp_path / "out")


def test_the_output_folder_keeps_the_contract(searched, tmp_path):
    data = json.loads((tmp_path / "out/result.json").read_text())
    assert data["format"] == 1
    assert data["best"]["objective"] < data["baseline"]["objective"]
    assert max(data["best"]["gap"], data["baseline"]["gap"]) <= 1e-10
    assert 0 < data["seconds"]["assignment"] <= data["seconds"]["search"]
    assert {"scenario", "inputs", "versions"} <= data.keys()
    with (tmp_path / "out/links.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["link", "from", "to", "period", "flow", "time"]
    total = sum(float(row["flow"]) * float(row["time"] or 0) for row in rows)
    assert total == pytest.approx(data["best"]["objective"])
    assert {"history.csv", "report.html", "design.geojson"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }


def test_a_saved_result_opens_whole_and_serves_as_a_design(searched, tmp_path):
    scenario, result = searched
    loaded = Result.load(tmp_path / "out")
    assert (loaded.data, loaded.links, loaded.history) == (result.data, result.links, result.history)
    assert loaded.outcome.travel_time == pytest.approx(result.best.objective, rel=1e-9)
    again = roadwright.evaluate(scenario, tmp_path / "out/result.json")
    assert again.best.design == result.best.design
    assert list(loaded.measures.to_frame().columns) == list(result.measures.columns)


def test_the_analysis_agrees_with_solving_each_design(searched):
    scenario, result = searched
    analysis, study = result.data["analysis"], PreparedStudy(scenario)
    assert analysis["lower_bound"]["objective"] < result.best.objective
    for row in analysis["contributions"]:
        rest = study.designs.without(result.outcome.design, [row["design"]])
        if row["loss"] is None:
            assert not study.feasible(rest)
        else:
            assert (
                0
                < row["loss"]
                == pytest.approx(study.solve(rest).travel_time - result.best.objective, rel=1e-5)
            )
    assert all(study.feasible(stage["design"]) for stage in analysis["stages"])
    assert analysis["stages"][-1]["objective"] == pytest.approx(result.best.objective)
    busier = roadwright.evaluate(scenario, result.best.design, set={"demand.scale": 1.2})
    assert analysis["demand"][1]["change_percent"] == pytest.approx(busier.change_percent)


def test_the_lower_bound_lies_below_every_design(grid):
    streets = [{"nodes": [f"{x}1", f"{x}2"]} for x in "012"] + [{"nodes": ["01", "11"]}]
    for seed in range(4):
        result = roadwright.run(
            grid(seed=seed, design={"one_way": {"streets": streets}}, optimizer="exhaustive")
        )
        assert result.data["analysis"]["lower_bound"]["objective"] <= min(result.history["objective"])
        assert not result.data["analysis"]["single_changes"]["helps"]


def test_a_search_cut_short_admits_that_a_single_change_still_helps(grid):
    result = roadwright.run(grid(4, optimizer={"evaluations": 1}))
    single = result.data["analysis"]["single_changes"]
    assert single["helps"]
    assert roadwright.Study(result.scenario).solve(single["design"]).travel_time < result.best.objective


@pytest.mark.parametrize("name", ["=1+1", 'a"b&c', "@SUM(A1)", "-2+3+cmd|x"])
def test_names_stay_text_in_csv(roads, tmp_path, name):
    roadwright.evaluate(roads([(name, 1, 2, 1)], [(1, 2, 1)]), out=tmp_path / "out")
    with (tmp_path / "out/links.csv").open() as file:
        assert next(csv.DictReader(file))["link"][0] not in "=+-@"
    assert Result.load(tmp_path / "out").links["link"] == [name]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("one_way:\n  00 to 3: forward\n", "line 2, .*does not let '00 to 3' change"),
        ("one_way:\n  10 to 11: sideways\n", "line 2, .*'sideways' is not a direction"),
        ("capacity: {1: 2}\n", "line 1, capacity: the scenario has no design kind"),
        ("[1, 2]\n", "a design is a mapping"),
    ],
)
def test_a_bad_design_file(grid, tmp_path, design, message):
    (tmp_path / "plan.yaml").write_text(design)
    with pytest.raises(InputError, match=rf"plan\.yaml.*{message}"):
        roadwright.evaluate(grid(), tmp_path / "plan.yaml")


def test_a_file_that_is_no_result_is_refused(tmp_path):
    for text in ("{", "[]", "[" * 100_000):
        (tmp_path / "result.json").write_text(text)
        with pytest.raises(InputError, match=r"result\.json"):
            Result.load(tmp_path)


def test_a_result_from_a_later_format_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 2, "baseline": {}, "best": {}}')
    with pytest.raises(InputError, match="needs a newer Roadwright"):
        Result.load(tmp_path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"best": None}, "best: is missing or damaged"),
        ({"baseline": {"objective": None}}, r"baseline\.objective: is missing or damaged"),
        ({"format": "1"}, "is not a Roadwright result"),
        ({"format": 2}, "needs a newer Roadwright"),
    ],
)
def test_a_damaged_result_is_refused(grid, tmp_path, damage, message):
    result = roadwright.evaluate(grid(reports=[]), out=tmp_path / "out")
    (tmp_path / "out/result.json").write_text(json.dumps(result.data | damage))
    with pytest.raises(InputError, match=message):
        Result.load(tmp_path / "out")


def test_a_table_that_a_spreadsheet_saved_again_is_refused(grid, tmp_path):
    roadwright.evaluate(grid(reports=[]), out=tmp_path / "out")
    links = tmp_path / "out/links.csv"
    links.write_text(links.read_text().replace(",", ";"))
    with pytest.raises(InputError, match=r"links\.csv, line 2: is no longer as Roadwright wrote it"):
        _ = Result.load(tmp_path / "out").links
