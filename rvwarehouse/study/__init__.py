"""From a study's genotypes and phenotypes to the summary that it may share."""
