"""A file as a series of regions, for `persist`."""

from .series import (
    Series,
    checked_region,
    chosen_series,
    default_series,
    series_regions,
    shared_notes,
    step_name,
)
