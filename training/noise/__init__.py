"""Training of the network that finds scattered low noise: ``python -m training.noise``."""
