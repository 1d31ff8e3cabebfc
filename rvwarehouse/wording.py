"""Numbers in sentences."""


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
