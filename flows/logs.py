"""Listen to what the library logs: a stage's start as INFO, and its steps as DEBUG."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def listening(handler: logging.Handler) -> Iterator[None]:
    """Give every line to the handler, and none to the root logger, which the steps would flood."""
    logger = logging.getLogger("larda")
    level = logger.level
    propagates = logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagates
