"""Grids, neighbours, triangulations, splines and outliers: what the filters share."""
