"""The units of length that the headers of volumes name."""

from collections.abc import Sequence

# Each unit's length in meters, and its other spellings. ImageJ escapes letters beyond ASCII.
_UNITS = {
    "pm": (1e-12, ("picometer",)),
    "angstrom": (1e-10, ("å", r"\u00c5", r"\u212b")),
    "nm": (1e-9, ("nanometer", "nanometre")),
    "micron": (1e-6, ("um", "µm", "μm", r"\u00b5m", r"\u03bcm", "micrometer", "micrometre")),
    "mm": (1e-3, ("millimeter", "millimetre")),
    "cm": (1e-2, ("centimeter", "centimetre")),
    "inch": (0.0254, ("in", "inches")),
    "meter": (1.0, ("m", "metre")),
}
_NAMES = {
    spelling: name
    for name, (_, others) in _UNITS.items()
    for spelling in (name, f"{name}s", *others)
}


def common_unit(units: Sequence[str]) -> tuple[list[float], str] | None:
    """Return the factors that turn `units` into the largest of them, and its name.

    Returns None if they differ and one of them is unknown.
    """
    names = [_NAMES.get(unit.strip().lower(), unit) for unit in units]
    if len(set(names)) == 1:
        return [1.0] * len(names), names[0]
    if not set(names) <= _UNITS.keys():
        return None
    largest = max(names, key=lambda name: _UNITS[name][0])
    return [_UNITS[name][0] / _UNITS[largest][0] for name in names], largest


def factor_to(unit: str, other: str) -> float | None:
    """Return how many of `other` make one `unit`, or None if that is no known length."""
    return _UNITS[unit][0] / _UNITS[other][0] if unit in _UNITS else None
