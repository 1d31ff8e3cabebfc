"""A saved run as one HTML file that needs nothing else."""

DETAILS = 20  # the best hits, which get plots and a table of their own
BEST_VARIANTS = 20_000  # the rows of a single-variant run that the table holds
