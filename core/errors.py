"""The error that users see."""


class BareEarthError(Exception):
    """Something that the user can mend. The text names the file, the cause and the way out."""
