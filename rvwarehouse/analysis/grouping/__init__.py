"""From a request to the groups of variants that it names."""
