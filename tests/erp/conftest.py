import json
import warnings
from datetime import date, timedelta

import pytest

from tests.erp import company, sites
from tests.flows.conftest import cli, webhook  # noqa: F401
from tests.flows.workbench.conftest import planner, workbench  # noqa: F401
from warehouse.workspace import Workspace


@pytest.fixture(scope="session", params=["odoo", "tryton"])
def site(request):
    """The generated company in a running ERP. Tests leave it so that the others can follow."""
    if not sites.installed(request.param):
        message = f"{request.param.upper()} WAS NOT TESTED: its package cannot be downloaded"
        warnings.warn(message, stacklevel=1)
        pytest.skip("the system's package cannot be had")
    with getattr(sites, request.param)() as erp:
        erp.add_products(company.PACKS)
        erp.sell(company.ORDERS)
        erp.sell([(date.today() - timedelta(3), "WH", {"LOT": 5000})], confirmed=False)
        erp.count(company.STOCK)
        erp.move("P0", 45, inward=False, done=False)
        erp.buy("P1", 7, date.today() - timedelta(9), received=True)
        erp.buy("P2", 4, date.today() - timedelta(2), received=False)
        erp.add_rule("GAP", 3, 50)
        if erp.name == "odoo":
            erp.add_rule("LOT", 0, 0, trigger="manual")
            erp.add_rule("BASE", 1, 2, active=False)
        yield erp


@pytest.fixture
def workspace(site, tmp_path):
    place = Workspace(tmp_path / "shop")
    place.create()
    settings = site.settings | {"erp": site.name, "period": "week", "max_change": 100}
    place.settings_file.write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()))
    return place


def pytest_collection_modifyitems(items):
    """Tryton has no file format."""
    items[:] = [item for item in items if not item.name.endswith("import_screen[tryton]")]
