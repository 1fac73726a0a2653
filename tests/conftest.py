import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("STOCKPLAN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("STOCKPLAN_DATA does not point at the public data sets")
    return Path(folder).resolve()
