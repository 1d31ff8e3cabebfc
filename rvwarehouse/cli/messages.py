"""What the commands say on stderr, so that stdout holds rows alone."""

from collections.abc import Iterable, Mapping

import typer

from rvwarehouse.wording import counted, first_few


def say(text: str = "") -> None:
    typer.echo(text, err=True)


def warn(texts: Iterable[str]) -> None:
    for text in texts:
        say(f"{typer.style('Warning:', fg='yellow', bold=True)} {text}")


def complain(text: str) -> None:
    say(f"{typer.style('Error:', fg='red', bold=True)} {text}")


def say_renamed(renamed: Mapping[str, str]) -> None:
    if renamed:
        shown = first_few(f"{old} is now {new}" for old, new in renamed.items())
        say(f"Renamed {counted(len(renamed), 'variant')}: {shown}")
