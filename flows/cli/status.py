"""The exit statuses of the public contract."""

DONE, FAILED, BAD_INPUT, HELD = 0, 1, 2, 3
