"""Coordinate systems and units."""
