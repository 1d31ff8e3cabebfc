"""`rvw qc`."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
