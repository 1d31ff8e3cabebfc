"""The genome build that the header of a VCF or a .pvar file shows."""

import re
from collections.abc import Sequence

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
_NAMES = {
    "GRCh37": re.compile(r"grch37|hg19|hs37|g1k_v37|assembly19|\bb37\b"),
    "GRCh38": re.compile(r"grch38|hg38|hs38|assembly38|\bb38\b"),
}


def header_build(meta: Sequence[str]) -> str | None:
    """Lengths are believed before names, because a lifted file often keeps its old reference."""
    contigs = "\n".join(line for line in meta if line.startswith("##contig="))
    lengths = set(map(int, re.findall(r"[<,]length=(\d+)", contigs)))
    names = [line for line in meta if line.startswith("##reference=")]
    named = " ".join([*names, *re.findall(r"assembly=[^,>]+", contigs)]).lower()
    found = [build for build, known in _LENGTHS.items() if lengths & known]
    found = found or [build for build, pattern in _NAMES.items() if pattern.search(named)]
    return found[0] if len(found) == 1 else None
