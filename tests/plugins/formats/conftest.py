import pytest

from roadwright.study.prepared import PreparedStudy


@pytest.fixture
def save(tmp_path):
    """Saves text under a name, and returns the path."""

    def save(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def study():
    """A study of a network and a demand, each a path or a whole block of a scenario."""

    def study(network, demand, **more):
        return PreparedStudy({"network": network, "demand": [demand], **more})

    return study


@pytest.fixture
def flows(study):
    """The equilibrium flow on each link, by id."""

    def flows(network, demand):
        outcome = study(network, demand).baseline
        return dict(zip(outcome.network.link_ids, outcome.traffic[0].flow.tolist(), strict=True))

    return flows


@pytest.fixture
def two_routes(save):
    """With 1,000 trips from 1 to 2, A takes 666.67 and B 333.33. C leads back."""
    rows = "A,1,2,10,10,1000,1,1\nB,1,2,15,15,3000,1,1\nC,2,1,10,10,1000,1,1\n"
    return save("links.csv", "id,from,to,length,free_flow_time,capacity,b,power\n" + rows)


@pytest.fixture
def thousand_trips(save):
    return save("trips.csv", "origin,destination,trips\n1,2,1000\n")
