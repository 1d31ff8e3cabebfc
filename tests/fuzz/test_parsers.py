"""Any input gives a result or our own error. RVW_FUZZ=300 tries so many fresh cases a parser."""

import os
import resource
import signal
import sys
from contextlib import contextmanager, suppress

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rvwarehouse.errors import RvwError
from tests.fuzz.edits import EDITS, LAYERS, damage
from tests.fuzz.parsers import PARSERS, Parser, text

CASES = int(os.environ.get("RVW_FUZZ", 0))
CPU_SECONDS, MORE_MEMORY = 20, 500e6


def peak_memory():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


@contextmanager
def bounded():
    """The alarm counts CPU time, so a busy machine does not set it off."""
    handler = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("the parser hangs"))
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    before = peak_memory()
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
    assert peak_memory() - before < MORE_MEMORY


def fuzz(parser, folder, cases):
    parser.write(folder)
    parser.read(folder / parser.main)  # or the edits would never get past the first check
    valid = {path.name: path.read_bytes() for path in sorted(folder.iterdir())}

    @settings(max_examples=cases, derandomize=not CASES, phases=[Phase.generate])
    @given(st.sampled_from(list(valid)), EDITS, LAYERS)
    def survives(name, edits, layer):
        damage(folder / name, edits, layer)
        try:
            with bounded(), suppress(RvwError):
                parser.read(folder / parser.main)
        finally:
            (folder / name).write_bytes(valid[name])

    survives()


@pytest.mark.parametrize("name", PARSERS)
def test_damaged_files(tmp_path, name):
    fuzz(PARSERS[name], tmp_path, CASES or 6)


def test_a_careless_parser_is_caught(tmp_path):
    careless = Parser(text("1 2\n3 4\n"), lambda path: list(map(int, path.read_bytes().split())))
    with pytest.raises(ValueError, match=r"invalid literal|Exceeds the limit"):
        fuzz(careless, tmp_path, 30)
