"""Demand in every format."""

import h5py
import numpy as np
import openmatrix
import openpyxl
import pytest

import roadwright
from roadwright import InputError
from roadwright.files.limits import LIMITS


def save_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def save_omx(path, lookups, **matrices):
    with openmatrix.open_file(str(path), "w") as file:
        for name, values in matrices.items():
            file[name] = np.array(values, float)
        for name, ids in lookups.items():
            file.create_mapping(name, ids)
    return path


def test_every_format_gives_the_same_flows_whatever_the_order_of_zones(save, flows, two_routes, tmp_path):
    files = [
        save("t.tntp", "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 2\n1 : 7;\nOrigin 1\n1:0; 2 :100.0;"),
        save("tntp.txt", "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 100;\nOrigin 2\n1 : 7"),
        save("long.csv", "Dest,Orig,Volume\n1,2,7\n2,1,100\n"),
        save("square.csv", "zone,2,1\n2,0,7\n1,100,0\n"),
        save_workbook(tmp_path / "long.xlsx", [["origin", "destination", "trips"], [2, 1, 7], [1, 2, 100]]),
        save_workbook(tmp_path / "square.xlsx", [["Peak"], [None, 2, 1], [1, 100], [2, None, 7]]),
        save_omx(tmp_path / "t.omx", {"taz": [2, 1]}, car=[[0, 7], [100, 0]]),
    ]
    for file in files:
        assert flows(two_routes, file) == pytest.approx({"A": 100, "B": 0, "C": 7}), file.name


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("t.csv", "origin,destination,trips\n1,2,5\n2,1,nan\n", "t.csv, line 3.*nan"),
        ("t.csv", "origin,destination,trips\n1,2,5\n2,1,-4\n", "t.csv, line 3.*-4"),
        ("t.csv", "origin,destination,trips\n1,2,5\n2,99,4\n", "t.csv, line 3.*'99'"),
        ("t.csv", ",1,2\n1,0,5\n2,-4,0\n", "t.csv, line 3.*-4"),
        ("t.csv", ",1,99\n1,0,0\n2,0,4\n", "t.csv, line 3.*'99'"),
        ("t.csv", "1,2,100\n2,1,7\n", "no column 'origin'.*Nor is it a matrix"),
        ("t.tntp", "Origin 1\n2 : 5;\nOrigin 2\n1 : nan;\n", "t.tntp, line 4.*nan"),
        ("t.tntp", "Origin 1\n2 : -4;\n", "t.tntp, line 2.*-4"),
        ("t.tntp", "Origin 1\n99 : 4;\n", "t.tntp, line 2.*'99'"),
        ("t.tntp", "Origin 1\n2 : 1,500;\n", "t.tntp, line 2.*1,500"),
        ("t.tntp", "Origin 1\n1 : ; 2 : 5;\n", "t.tntp, line 2: should have entries"),
        ("t.tntp", "2 : 5;\nOrigin 1\n2 : 5;\n", "line 1: has trips before"),
        ("t.omx", "not HDF5", "is not an OMX file"),
    ],
)
def test_bad_demand_is_refused_with_file_line_and_value(save, study, two_routes, name, text, cause):
    with pytest.raises(InputError, match=cause):
        study(two_routes, save(name, text))


def test_trips_inside_a_zone_are_left_out_and_repeats_added_up(save, two_routes):
    result = roadwright.assign(two_routes, save("t.csv", "o,d,trips\n1,2,600\n1,1,50\n1,2,400\n"))
    period = result.data["periods"][0]
    assert (period["trips"], period["trips_inside_zones"], period["repeated_pairs"]) == (1000, 50, 1)


def test_a_tntp_total_that_disagrees_is_reported(save, study, two_routes):
    trips = save("t.tntp", "<TOTAL OD FLOW> 107\n<END OF METADATA>\nOrigin 1\n2 : 100;\n")
    assert "rows may be missing" in study(two_routes, trips).notes.warnings[0]


def test_a_column_can_be_chosen(save, flows, two_routes):
    trips = save("t.csv", "origin,destination,AM,PM\n1,2,100,5\n")
    assert flows(two_routes, {"file": trips, "column": "pm"})["A"] == pytest.approx(5)


def test_omx_asks_which_matrix_and_which_lookup(flows, two_routes, tmp_path):
    file = save_omx(
        tmp_path / "t.omx", {"a": [1, 2], "b": [2, 1]}, am=[[0, 9], [0, 0]], pm=[[0, np.nan], [0, 0]]
    )
    assert flows(two_routes, {"file": file, "matrix": "am", "lookup": "b"})["C"] == pytest.approx(9)
    for options, cause in [
        ({}, "set `matrix` to one of: am, pm"),
        ({"matrix": "am"}, "set `lookup` to one of: a, b"),
        ({"matrix": "pm", "lookup": "a"}, "from '1' to '2': trips cannot be nan"),
    ]:
        with pytest.raises(InputError, match=cause):
            flows(two_routes, {"file": file, **options})


def test_omx_without_a_lookup_says_what_it_assumes(study, two_routes, tmp_path):
    with h5py.File(tmp_path / "t.omx", "w") as file:
        file.create_dataset("data/car", data=[[-1, 9], [-1, -1]]).attrs["NA"] = -1
    found = study(two_routes, tmp_path / "t.omx")
    assert found.baseline.traffic[0].flow.tolist() == pytest.approx([9, 0, 0])
    assert "zones 1 to 2" in found.notes.warnings[0]


@pytest.mark.parametrize(("empty", "mark"), [(np.nan, np.nan), (-1, "-1")])
def test_omx_as_other_programs_write_it(save, flows, tmp_path, empty, mark):
    links = save("links.csv", "id,from,to,free_flow_time,capacity\nA,Süd,Nord,1,99\n")
    with h5py.File(tmp_path / "t.omx", "w") as file:
        file.create_dataset("data/car", data=[[empty, 9], [empty, empty]]).attrs["NA"] = mark
        file["lookup/taz"] = np.array([["Süd".encode("cp1252")], [b"Nord"]])
    assert flows(links, tmp_path / "t.omx") == pytest.approx({"A": 9})


def test_omx_in_an_unknown_compression_is_not_called_damaged(study, two_routes, tmp_path):
    with h5py.File(tmp_path / "t.omx", "w") as file:
        blosc = {"compression": 32001, "allow_unknown_filter": True}
        file.create_dataset("data/car", (2, 2), float, **blosc).id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(InputError, match="save it with zlib"):
        study(two_routes, tmp_path / "t.omx")


def test_an_old_workbook_is_told_what_to_do(save, study, two_routes):
    with pytest.raises(InputError, match=r"save it again as \.xlsx"):
        study(two_routes, save("t.xls", "\0"))


def test_a_sumo_matrix_in_a_txt_file_may_open_with_a_comment(save, flows, two_routes):
    trips = save("t.txt", "* Morning\n$OR;D2\n7.00 8.00\n1.00\n2 1 9\n")
    assert flows(two_routes, trips)["C"] == pytest.approx(9)


def test_a_huge_omx_matrix_is_refused_unread(study, two_routes, tmp_path):
    with h5py.File(tmp_path / "t.omx", "w") as file:
        file.create_dataset("data/car", shape=(10**6, 10**6), dtype="f8", chunks=(100, 100))
    with pytest.raises(InputError, match="limit of 100,000,000 cells"):
        study(two_routes, tmp_path / "t.omx")


def test_the_limit_on_zones(study, two_routes, thousand_trips, monkeypatch):
    monkeypatch.setitem(LIMITS, "zones", 1)
    with pytest.raises(InputError, match="limit of 1 zones"):
        study(two_routes, thousand_trips)


@pytest.fixture
def corridor(save):
    """Nine nodes in a row, and a one-way spur into the middle that no trip can come back to."""
    rows = [f"{a},{b},1,1,1000" for n in range(1, 9) for a, b in ((n, n + 1), (n + 1, n))]
    links = save("c.csv", "\n".join(["from,to,length,free_flow_time,capacity", *rows, "spur,5,1,1,1000"]))
    return {"file": links, "zones": {name: [name] for name in [*"123456789", "spur"]}}


def matrix_of(study):
    demand = study.periods[0].demand
    matrix = np.zeros((len(demand.zone_ids),) * 2)
    matrix[demand.origin, demand.destination] = demand.trips
    return matrix


def test_gravity_demand_is_made_up_routable_and_repeatable(study, corridor):
    first, again, other = (
        study(corridor, {"format": "gravity", "trips": 500, "seed": seed}) for seed in (1, 1, 2)
    )
    assert first.periods[0].demand.made_up and "made up" in first.notes.warnings[0]
    assert first.periods[0].demand.zone_ids == tuple("123456789")
    assert matrix_of(first).sum() == pytest.approx(500)
    assert (matrix_of(first) == matrix_of(again)).all() and (matrix_of(first) != matrix_of(other)).any()


def test_gravity_trips_fall_off_with_time_as_stated(study, corridor):
    trips = matrix_of(study(corridor, {"format": "gravity", "decay": 2}))
    # In this ratio the zones' sizes cancel. The times are 1 + 1 against 8 + 6, and their mean is 10/3.
    ratio = trips[0, 1] * trips[7, 8] / (trips[0, 8] * trips[7, 1])
    assert ratio == pytest.approx(np.exp(2 * 12 / (10 / 3)))


def test_an_inbound_morning_heads_for_the_centre_and_transposes(study, corridor):
    morning, evening = (
        matrix_of(study(corridor, {"format": "gravity", "pattern": "inbound", "transpose": transpose}))
        for transpose in (False, True)
    )
    assert morning[:, 3:6].sum() > 2 * morning[3:6].sum()
    assert evening == pytest.approx(morning.T)


def test_gravity_finds_zones_where_a_network_has_none(study, corridor):
    zones = study(corridor["file"], {"format": "gravity", "zones": 3}).periods[0].demand.zone_ids
    assert len(zones) == 3 and "spur" not in zones
