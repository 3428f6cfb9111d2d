"""A file as a series of regions, for `persist`."""

from .series import Series, chosen_series, default_series, series_regions, shared_notes, step_name

__all__ = [
    "Series",
    "chosen_series",
    "default_series",
    "series_regions",
    "shared_notes",
    "step_name",
]
