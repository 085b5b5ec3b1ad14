import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """Public data sets whose licences keep them out of this repository."""
    folder = os.environ.get("EPIGAUGE_REFERENCE_DATA")
    if not folder:
        pytest.skip("EPIGAUGE_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)
