import os

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["THERMOSAFT_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    with threadpool_limits(1):
        yield
