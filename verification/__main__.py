"""Run cases, print their results as Markdown, and exit with 1 if any misses a limit."""

import argparse
import sys
import time
import zlib
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from rvwarehouse.errors import RvwError
from verification.cases import CASES
from verification.report import Report, SkippedError


def run_case(name: str, size: str = "small", seed: int = 1) -> Report:
    """Each case has a stream of its own, so its numbers do not depend on what else is run."""
    case = import_module(f"verification.cases.{name.replace('-', '_')}")
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    with threadpool_limits(1):
        return case.run(size == "full", rng)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m verification", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="case", help=f"Any of: {', '.join(CASES)}.")
    parser.add_argument("--size", choices=("small", "full"), default="small")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="Draw the plots there.")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.cases if name not in CASES]:
        parser.error(f"unknown case '{unknown[0]}'. Known: {', '.join(CASES)}.")

    verdicts = {}
    for name in options.cases or CASES:
        print(f"## {name}\n", flush=True)
        start = time.process_time()
        try:
            report = run_case(name, options.size, options.seed)
        except SkippedError as reason:
            verdicts[name] = f"skipped ({reason})"
            print(f"Skipped: {reason}.\n")
            continue
        except RvwError as error:
            parser.exit(1, f"Error: {error}\n")
        verdicts[name] = "passed" if report.passed else "FAILED"
        print(f"{report.markdown()}\n\n{time.process_time() - start:.0f} CPU-seconds.\n")
        if options.figures and report.figure:
            options.figures.mkdir(parents=True, exist_ok=True)
            report.figure.savefig(options.figures / f"validation-{name}.png", dpi=90)
    print("\n".join(f"{name}: {verdict}" for name, verdict in verdicts.items()))
    return int("FAILED" in verdicts.values())


if __name__ == "__main__":
    sys.exit(main())
