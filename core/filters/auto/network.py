from ...geometry.perceptrons import Network  # noqa
