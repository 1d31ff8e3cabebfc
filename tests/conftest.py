import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from rvwarehouse import Warehouse
from rvwarehouse.cli import build_app
from rvwarehouse.simulation.demo import write_demo

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def state_folder(tmp_path_factory):
    """Keep the tests' keys and shell history out of the user's home."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def cases():
    """Other programs' files and results, which are not part of the project."""
    beside_project = Path(__file__).parents[2] / "shared" / "cases"
    folder = Path(os.environ.get("RVW_CASES", beside_project))
    if not folder.is_dir():
        pytest.skip("no reference cases: set RVW_CASES to their folder")
    return folder


@pytest.fixture(scope="session")
def demo_files(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="session")
def demo_db(demo_files, tmp_path_factory):
    """The demo's warehouse, shared by all tests: only read it."""
    path = tmp_path_factory.mktemp("warehouse") / "demo.duckdb"
    with Warehouse(path) as wh:
        wh.ingest(manifest=demo_files.manifest)
        wh.annotate(demo_files.annotations)
    return path


@pytest.fixture
def wh(demo_db, tmp_path):
    """A copy of the demo's warehouse, at the default path in `tmp_path`."""
    with Warehouse(shutil.copy(demo_db, tmp_path / "warehouse.duckdb")) as warehouse:
        yield warehouse


@pytest.fixture
def rvw(tmp_path, monkeypatch):
    """Run a command in `tmp_path`, check its exit status, and give its stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RVW_DB", raising=False)

    def run(*arguments, status=0):
        words = list(map(str, arguments))
        result = CliRunner().invoke(build_app(*words[:1]), words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
