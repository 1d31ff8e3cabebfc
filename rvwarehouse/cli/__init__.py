"""The `rvw` command: parse, call `Warehouse`, print. Nothing heavy is imported until it is used."""

from rvwarehouse.cli.app import app, main

__all__ = ["app", "main"]
