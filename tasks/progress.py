"""Progress lines for whoever waits at a terminal. Imports nothing heavy."""

import logging

LOGGER = logging.getLogger("stockplan.progress")


def say(message: str) -> None:
    """Report a step that is starting."""
    LOGGER.info(message)
