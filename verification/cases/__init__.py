"""One module a case. Each has `run(full: bool, rng) -> Report`, and its limits at the top."""

CASES = (
    "populations",
    "joint",
    "thousand-genomes",
    "permutation",
    "type-one-error",
    "power",
    "joint-power",
    "combined-p",
    "combined-p-alike",
    "conditional",
    "binary",
    "binary-conditional",
    "odds-ratio",
)
