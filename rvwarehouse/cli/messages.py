"""What the commands say on stderr, so that stdout holds rows alone."""

from collections.abc import Iterable, Mapping

import typer

from rvwarehouse.wording import counted

_RENAMES_SHOWN = 5


def say(text: str = "") -> None:
    typer.echo(text, err=True)


def warn(texts: Iterable[str]) -> None:
    for text in texts:
        say(f"{typer.style('Warning:', fg='yellow', bold=True)} {text}")


def complain(text: str) -> None:
    say(f"{typer.style('Error:', fg='red', bold=True)} {text}")


def say_renamed(renamed: Mapping[str, str]) -> None:
    if renamed:
        shown = [f"{old} is now {new}" for old, new in list(renamed.items())[:_RENAMES_SHOWN]]
        more = ", ..." if len(renamed) > _RENAMES_SHOWN else "."
        say(f"Renamed {counted(len(renamed), 'variant')}: {', '.join(shown)}{more}")
