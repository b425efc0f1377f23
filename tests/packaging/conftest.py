import pytest
from support.installing import ROOT, commit_working_tree


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    return commit_working_tree(tmp_path_factory.mktemp("origin") / "any name")


@pytest.fixture(scope="session")
def first_days(tmp_path_factory):
    """A CSV file of the German sample's first three days."""
    header, *rows = (ROOT / "sample_data" / "pm10_germany_2005.csv").read_text().splitlines()
    path = tmp_path_factory.mktemp("data") / "pm10.csv"
    path.write_text("\n".join([header, *(r for r in rows if r.split(",")[4] <= "2005-01-03")]))
    return path
