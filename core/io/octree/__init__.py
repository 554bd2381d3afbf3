"""The formats that QGIS draws: COPC and EPT."""
