"""`roadwright init` writes a scenario that runs as it is."""

import subprocess
import sys

import pytest

import roadwright
from roadwright import InputError
from roadwright.files.documents import read_document
from roadwright.study.prepared import PreparedStudy

ROWS = ["High St", "No", 'a"b&c: #1 {x}', "Bus Lane"]
COLUMNS = ["Ring Rd", "=1+1", "Łódź\nRd", "007"]


@pytest.fixture
def town(tmp_path):
    """A grid of 4 × 4 junctions, 100 m apart, with an arterial and a bus route. Links face either way."""
    links = []
    for a in range(4):
        for b in range(3):
            for name, start, end in (
                (ROWS[a], f"{b}_{a}", f"{b + 1}_{a}"),
                (COLUMNS[a], f"{a}_{b}", f"{a}_{b + 1}"),
            ):
                quoted = name.replace('"', '""')
                for tail, head in [(start, end), (end, start)][:: 1 if (a + b) % 2 else -1]:
                    links.append(
                        f'{tail},{head},100,10,900,"{quoted}",{name == "Ring Rd"},{name == "Bus Lane"}\n'
                    )
    folder = tmp_path / "my data"
    folder.mkdir()
    header = "from,to,length (m),time (s),capacity,name,arterial,bus\n"
    (folder / "town-links.csv").write_text(header + "".join(links), encoding="utf-8")
    nodes = "".join(f"{x}_{y},{100 * x},{100 * y}\n" for x in range(4) for y in range(4))
    (folder / "town-nodes.csv").write_text("node,x,y\n" + nodes)
    return folder / "town-links.csv"


def test_it_runs_as_it_is_and_says_that_demand_is_made_up(town, tmp_path):
    file = roadwright.init(town, out=tmp_path / "study", streets=3)
    text = file.read_text(encoding="utf-8")
    assert "file: ../my data/town-links.csv" in text and "town-nodes.csv" in text and "MADE UP" in text
    result = roadwright.run(file, set={"analysis.seconds": 0}, workers=1)
    assert len(result.best.design["one_way"]) == 3 and "made up" in " ".join(result.summary)
    assert max(t.volume_capacity.max() for t in result.outcome.baseline.traffic) == pytest.approx(
        0.7, abs=0.1
    )


def test_arterials_and_bus_routes_stay_two_way_and_odd_names_survive(town, tmp_path):
    study = PreparedStudy(roadwright.init(town, out=tmp_path / "s.yaml", streets=99))
    names = {name.rpartition(" (")[0] for name in study.designs.levers["one_way"].today}
    assert names == {*ROWS, *COLUMNS} - {"Ring Rd", "Bus Lane"}


def test_rules_pair_streets_in_series_and_side_by_side_in_the_same_sense(town, tmp_path):
    file = roadwright.init(town, out=tmp_path / "s.yaml", streets=99)
    network, design = PreparedStudy(file).network, read_document(file).data["design"]["one_way"]
    ends = {}
    for street in design["streets"]:
        link = network.link_index[street["links"][0]]
        ends[street["name"]] = [
            complex(network.x[n], network.y[n]) for n in (network.tail[link], network.head[link])
        ]
    found = {"partially_unidirectional": 0, "partially_opposing": 0}
    for rule in design["rules"]:
        ((kind, pair),) = rule.items()
        (a, b), (c, d) = (ends[name] for name in pair)
        assert b - a == d - c
        assert (c - a) / (b - a) in ((1, -1) if kind == "partially_unidirectional" else (1j, -1j))
        found[kind] += 1
    # Three rows and three columns of three streets each.
    assert found == {"partially_unidirectional": 12, "partially_opposing": 12}


def test_trips_without_a_route_are_dropped_in_plain_sight(tmp_path):
    (tmp_path / "l.csv").write_text("from,to,time,capacity\n1,2,1,100\n")
    (tmp_path / "t.csv").write_text("origin,destination,trips\n1,2,10\n2,1,7\n")
    file = roadwright.init(tmp_path / "l.csv", tmp_path / "t.csv", tmp_path / "s.yaml")
    assert "7 trips have no route" in file.read_text()
    assert roadwright.run(file).data["periods"][0]["trips"] == 10


def test_a_network_with_no_way_back_gets_only_a_morning(tmp_path):
    (tmp_path / "l.csv").write_text("from,to,time,capacity\n1,2,1,100\n")
    assert len(roadwright.run(roadwright.init(tmp_path / "l.csv", out=tmp_path)).data["periods"]) == 1


def test_settings_are_written_into_the_scenario(town, tmp_path):
    settings = {"demand.trips": "123", "design.one_way.time_factor": "1", "seed": "7"}
    scenario = roadwright.load_scenario(roadwright.init(town, out=tmp_path, set=settings))
    assert (scenario.demand[1].format.trips, scenario.design["one_way"].time_factor, scenario.seed) == (
        123,
        1,
        7,
    )


def test_nothing_is_overwritten_or_half_written(town, tmp_path):
    file = tmp_path / "s.yaml"
    with pytest.raises(InputError, match="sede"):
        roadwright.init(town, out=file, set={"sede": 1})
    assert not file.exists()
    file.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        roadwright.init(town, out=file)
    assert file.read_text() == "mine"


def test_the_command(town, tmp_path):
    command = [sys.executable, "-c", "from roadwright.cli import main; main()", "init"]
    done = subprocess.run([*command, town], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "roadwright run scenario.yaml" in done.stdout
    assert roadwright.load_scenario(tmp_path / "scenario.yaml").name == "town"
    failed = subprocess.run([*command, "nowhere.osm"], cwd=tmp_path, capture_output=True, text=True)
    assert (failed.returncode, failed.stderr.strip()) == (2, "Error: nowhere.osm: there is no such file")
