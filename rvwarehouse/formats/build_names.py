"""One spelling for each genome build."""


def genome_build(value: str | float) -> str:
    builds = {"grch37": "GRCh37", "hg19": "GRCh37", "37": "GRCh37"}
    builds |= {"grch38": "GRCh38", "hg38": "GRCh38", "38": "GRCh38"}
    return builds.get(str(value).casefold(), str(value))
