"""Files: LAS, LAZ, COPC, EPT, text, GeoTIFF, and their coordinate systems and units."""
