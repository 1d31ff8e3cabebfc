"""A scan in parts: tasks on threads, shards for job arrays, and Dask."""
