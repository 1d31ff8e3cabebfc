"""One spelling for each genome build, and the build that a file shows."""

import re
from collections.abc import Iterable

_LENGTHS = {  # of chromosomes 1 to 22 and X
    "GRCh37": {
        249250621, 243199373, 198022430, 191154276, 180915260, 171115067, 159138663, 146364022,
        141213431, 135534747, 135006516, 133851895, 115169878, 107349540, 102531392, 90354753,
        81195210, 78077248, 59128983, 63025520, 48129895, 51304566, 155270560,
    },
    "GRCh38": {
        248956422, 242193529, 198295559, 190214555, 181538259, 170805979, 159345973, 145138636,
        138394717, 133797422, 135086622, 133275309, 114364328, 107043718, 101991189, 90338345,
        83257441, 80373285, 58617616, 64444167, 46709983, 50818468, 156040895,
    },
}  # fmt: skip
_NAMES = {  # an underscore parts words in file names, so \b will not do
    "GRCh37": re.compile(r"grch37|hg19|hs37|g1k_v37|assembly19|(?<![a-z0-9])b37(?![a-z0-9])"),
    "GRCh38": re.compile(r"grch38|hg38|hs38|assembly38|(?<![a-z0-9])b38(?![a-z0-9])"),
}


def genome_build(value: str | float) -> str:
    """A build as a user typed it. One that is not known stays as it is."""
    text = str(value)
    return build_named_in(f"b{text}" if text.isdecimal() else text) or text


def build_named_in(text: str) -> str | None:
    """The build that the text names, if it names just one."""
    return _only([build for build, name in _NAMES.items() if name.search(text.lower())])


def header_build(lines: Iterable[str]) -> str | None:
    """The build that the header of a VCF or a .pvar file shows.

    A lifted file often keeps its old ##reference, so the contigs are believed first: their
    lengths, and then their assembly.
    """
    header = list(lines)
    contigs = "\n".join(line for line in header if line.startswith("##contig="))
    lengths = set(map(int, re.findall(r"[<,]\s*length=(\d{1,10})\b", contigs)))
    if by_length := [build for build, known in _LENGTHS.items() if lengths & known]:
        return _only(by_length)
    assemblies = " ".join(re.findall(r"assembly=([^,>]+)", contigs))
    references = " ".join(line for line in header if line.startswith("##reference"))
    return build_named_in(assemblies) or build_named_in(references)


def _only(builds: list[str]) -> str | None:
    return builds[0] if len(builds) == 1 else None
