"""Low and high noise, and the outlier tests of the filters' papers."""
