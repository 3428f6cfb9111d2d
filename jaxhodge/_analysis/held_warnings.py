"""Holding back the package's warnings, to say each once or to store it."""

import contextlib
import warnings
from collections.abc import Iterator

from .._errors import JaxhodgeWarning


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that ends up with the package's distinct warnings. Others are passed on."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", JaxhodgeWarning)
        yield messages
    for item in caught:
        if not issubclass(item.category, JaxhodgeWarning):
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
        elif str(item.message) not in messages:
            messages.append(str(item.message))


@contextlib.contextmanager
def warning_once() -> Iterator[None]:
    """Keep a file that is read at every step from repeating its warnings."""
    with collected_warnings() as messages:
        yield
    for message in messages:
        warnings.warn(message, JaxhodgeWarning, stacklevel=5)
