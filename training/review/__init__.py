"""Trains the network that finds the places to check; ``python -m training.review FOLDER``."""
