"""What the JSON of every result says about how it was made."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def as_json(record: dict[str, Any], result: Any) -> str:
    """Return `record` as JSON, followed by the source, settings and notes of `result`."""
    source = result.source
    origin = {
        "source": {"path": str(source.path), "sha256": source.sha256},
        "settings": {**source.options, **result.settings},
        "notes": result.notes,
    }
    return json.dumps(record | origin, indent=1, allow_nan=False)


def recorded_spacing(spacing: ArrayLike | None) -> float | list[float] | None:
    """Return the argument `spacing` as JSON can hold it."""
    return None if spacing is None else np.asarray(spacing, float).tolist()
