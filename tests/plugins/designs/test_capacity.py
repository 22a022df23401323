import numpy as np
import pytest

import roadwright
from roadwright import InputError, load_scenario
from roadwright.study.prepared import PreparedStudy

# Designs printed by Baskan, Ozan, Dell'Orco and Marinelli (2018), with their cost at a tight equilibrium.
PUBLISHED = [
    ("five-link", {1: 1.33, 2: 1.22, 4: 0.97, 5: 1.09}, 1200.5815),
    ("sixteen-link-1", {6: 6.58, 15: 7.01, 16: 0.22}, 211.2466),
    ("sixteen-link-2", {2: 4.61, 3: 9.86, 6: 7.71, 8: 0.59, 14: 1.32, 15: 19.14, 16: 0.85}, 557.1442),
    (
        "sioux-falls-capacity",
        {16: 3.8, 17: 3.6, 19: 3.8, 20: 2.4, 25: 2.8, 26: 1.4, 29: 3.2, 39: 4.0, 48: 4.0, 74: 4.0},
        81.7731,
    ),
]


def study(**options):
    return PreparedStudy(
        load_scenario("five-link", {f"design.capacity.{key}": v for key, v in options.items()})
    )


@pytest.mark.parametrize(("case", "added", "cost"), PUBLISHED)
def test_published_designs(case, added, cost):
    assert roadwright.evaluate(case, {"capacity": added}).best.objective == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize(("case", "added", "cost"), PUBLISHED)
def test_the_reference_cases_run_as_they_are(reference, case, added, cost):
    result = roadwright.evaluate(reference / "cases" / f"{case}.yaml", {"capacity": added})
    assert result.best.objective == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("power", [0.5, 1, 2])
@pytest.mark.parametrize("lower", [0, 0.1])
def test_every_point_keeps_the_budget(power, lower):
    links = [{"link": 1, "cost": 2}, {"link": 2, "cost": 0}, 3]
    made = study(links=links, budget=4, lower=lower, investment={"weight": 1.5, "power": power})
    designs = made.designs
    for point in designs.space.sample(np.random.default_rng(1), 30):
        design = designs.design(point)
        asked = 1.5 * (2 * point[0] ** power + point[2] ** power)
        assert designs.investment(design) == pytest.approx(min(asked, 4))
        assert design["capacity"]["2"] == point[1]
        assert made.feasible(design)
        assert designs.design(designs.point(design)) == design


def test_a_search_spends_a_tight_budget_and_no_more():
    settings = {"design.capacity.budget": 3, "objective": "total-travel-time", "analysis.seconds": 0}
    result = roadwright.run("five-link", set=settings | {"optimizer": {"name": "edemis", "evaluations": 60}})
    assert result.outcome.investment == pytest.approx(3)


def test_by_default_every_link_may_double():
    made = PreparedStudy(load_scenario("five-link", {"design.capacity": {}}))
    assert made.designs.space.upper.tolist() == [40, 40, 60, 40, 40]


def test_the_relaxed_network_gets_what_the_budget_could_buy_each_link():
    made = study(budget=12)
    relaxed = made.designs.levers["capacity"].relaxed(made.network)
    assert relaxed.capacity - made.network.capacity == pytest.approx([2, 2, 8**0.5, 2, 2])


def test_a_change_is_described():
    assert roadwright.evaluate("five-link", {"capacity": {3: 6}}).changes["text"] == [
        "Link 3 (2 to 3) gains 6 of capacity (+10.0%)"
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"links": [1, 9]}, r"links\.1: the network has no link '9'"),
        ({"links": [1, 1]}, "listed twice"),
        ({"lower": 11}, "at least 11 but at most 10"),
        ({"lower": 1, "budget": 2}, r"budget: is below 13\.5"),
        ({"upper": -1}, "upper"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        study(**options)


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        ("wide", "a number"),
        ("nan", "a number"),
        (-1, "0 or more"),
        (11, "0 to 10, not 11"),
        (3, "budget is 5"),
    ],
)
def test_bad_designs(added, cause):
    with pytest.raises(InputError, match=cause):
        study(budget=5).solve({"capacity": {"1": added}})
