"""Importing scipy touches every part of numpy, even those that no command uses."""

import importlib.util
import sys

_UNUSED = ("f2py", "testing")  # a twelfth of a command's start-up


def defer_unused_parts() -> None:
    """They still load if anything looks inside them."""
    import numpy

    for part in _UNUSED:
        name = f"numpy.{part}"
        spec = None if name in sys.modules else importlib.util.find_spec(name)
        if spec and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, part, module)
