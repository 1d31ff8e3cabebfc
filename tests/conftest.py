import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def cases():
    """Other programs' files and results, which are not part of the project."""
    beside_project = Path(__file__).parents[2] / "shared" / "cases"
    folder = Path(os.environ.get("RVW_CASES", beside_project))
    if not folder.is_dir():
        pytest.skip("no reference cases: set RVW_CASES to their folder")
    return folder
