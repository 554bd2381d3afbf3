"""One module for each raster."""
