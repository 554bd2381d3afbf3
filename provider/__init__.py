"""The Processing provider, layers and their styles, and all that differs between QGIS builds."""
