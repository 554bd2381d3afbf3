"""The generator of landscapes and the training of the `auto` filter. Not shipped."""
