"""What an analysis reads: variants by name, their scores, and their correlations."""
