"""GeoTIFF and VRT."""
