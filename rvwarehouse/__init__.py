"""Rare-variant meta-analysis from shared scores and covariances."""

from importlib import import_module
from typing import TYPE_CHECKING

from rvwarehouse.errors import (
    InputError,
    QueryError,
    RvwError,
    UnknownNameError,
    UsageError,
    WarehouseError,
)
from rvwarehouse.version import __version__

if TYPE_CHECKING:
    from rvwarehouse.analysis.blocks import Block
    from rvwarehouse.api.queries import register
    from rvwarehouse.simulation.consortia import simulate
    from rvwarehouse.study.summarize import summarize
    from rvwarehouse.warehouse import Warehouse

__all__ = [
    "Block",
    "InputError",
    "QueryError",
    "RvwError",
    "UnknownNameError",
    "UsageError",
    "Warehouse",
    "WarehouseError",
    "__version__",
    "register",
    "simulate",
    "summarize",
]

# Imported on first use, so that `rvw --help` loads no numerical library.
_LAZY = {
    "Block": "analysis.blocks",
    "Warehouse": "warehouse",
    "register": "api.queries",
    "simulate": "simulation.consortia",
    "summarize": "study.summarize",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
