"""What the commands say on stderr, so that stdout holds rows alone."""

from collections.abc import Iterable, Mapping

import typer

_RENAMES_SHOWN = 5


def say(text: str = "") -> None:
    typer.echo(text, err=True)


def warn(texts: Iterable[str]) -> None:
    for text in texts:
        say(f"{typer.style('Warning:', fg='yellow', bold=True)} {text}")


def complain(text: str) -> None:
    say(f"{typer.style('Error:', fg='red', bold=True)} {text}")


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"


def say_renamed(renamed: Mapping[str, str]) -> None:
    if renamed:
        shown = [f"{old} is now {new}" for old, new in list(renamed.items())[:_RENAMES_SHOWN]]
        more = ", ..." if len(renamed) > _RENAMES_SHOWN else "."
        say(f"Renamed {counted(len(renamed), 'variant')}: {', '.join(shown)}{more}")
