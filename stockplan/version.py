"""The release number, written into every plan's manifest."""

__version__ = "0.1.0"
