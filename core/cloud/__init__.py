"""Points in memory or on disk: their store, islands, classes and returns."""
