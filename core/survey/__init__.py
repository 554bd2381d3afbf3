"""A survey: many tiles filtered without seams, on threads or on a Dask cluster."""
