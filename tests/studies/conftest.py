import pytest

import sdd_gym

NASTY = "</script><img src=x onerror=document.title='owned'>"
KEYS = {"expected_orders": 40, "horizon": 240, "preparation_time": 12, "cost_per_hour": 20}
KEYS |= {"fleet": [{"count": 2, "name": NASTY}]}


@pytest.fixture(scope="session")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    return sdd_gym.report("planner", out=path, days=4, grid={"deadline": [60, 90]}, **KEYS), path
