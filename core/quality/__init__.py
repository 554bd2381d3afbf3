"""How good a result is: measures, and reports."""
