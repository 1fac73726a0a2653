"""The error for a failure that is not the fault of the user's input."""


class WarehouseError(RuntimeError):
    """A busy, damaged or unwritable workspace. The message is complete without a traceback."""
