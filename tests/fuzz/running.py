"""Runs a reader on damaged files, in bounded time and memory."""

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

FRESH_CASES = int(os.environ.get("RVW_FUZZ", 0))
CPU_SECONDS, MORE_MEMORY = 20, 500e6


def peak_memory():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


@contextmanager
def bounded():
    """The alarm counts CPU time, so a busy machine does not set it off."""
    handler = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("it hangs"))
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    before = peak_memory()
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
    assert peak_memory() - before < MORE_MEMORY


def fuzz(parser, folder, cases, edits=EDITS, layers=LAYERS):
    parser.write(folder)
    parser.read(folder / parser.main)  # or the edits would never get past the first check
    valid = {path.name: path.read_bytes() for path in sorted(folder.iterdir())}

    @settings(max_examples=cases, derandomize=not FRESH_CASES, phases=[Phase.generate])
    @given(st.sampled_from(list(valid)), edits, layers)
    def survives(name, edits, layer):
        damage(folder / name, edits, layer)
        try:
            with bounded(), suppress(RvwError):
                parser.read(folder / parser.main)
        finally:
            (folder / name).write_bytes(valid[name])

    survives()
