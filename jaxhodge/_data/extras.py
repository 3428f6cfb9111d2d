"""Libraries that a plain install lacks."""

import importlib
from pathlib import Path
from types import ModuleType

from .._errors import InputError


def require(module: str, extra: str, path: Path) -> ModuleType:
    """Import a library that a plain install lacks, or name the extra that has it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"Reading {path} needs {module}. Install jaxhodge with its extra [{extra}]."
        ) from error
