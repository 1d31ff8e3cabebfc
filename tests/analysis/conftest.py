import pytest

from tests.consortium import simulate


@pytest.fixture(scope="session")
def consortium():
    return simulate()


@pytest.fixture(scope="session")
def loaded(consortium, tmp_path_factory):
    """The consortium's warehouse, shared by all tests: only read it."""
    with consortium.load(tmp_path_factory.mktemp("consortium")) as warehouse:
        yield warehouse
