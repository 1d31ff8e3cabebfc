"""The `rvw` command: parse, call `Warehouse`, print. Nothing heavy is imported until it is used."""

import gc
import os
import sys

from rvwarehouse.cli import endings
from rvwarehouse.cli.commands import build_app
from rvwarehouse.resources import BLAS_THREADS

__all__ = ["build_app", "main"]


def main() -> None:
    # The matrices are small, and BLAS threads that spin between them only burn CPU time.
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    os.environ["PYDANTIC_DISABLE_PLUGINS"] = "1"  # or typer has it search every installed package
    # Imports make many objects and no garbage. Searching them, as they come and again on exit,
    # took a fifth of a short command's time.
    gc.set_threshold(200_000)
    endings.prepare_process()
    try:
        build_app(*sys.argv[1:2])()
    finally:
        gc.freeze()
