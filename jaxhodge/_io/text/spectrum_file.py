"""Eigenvalues from the JSON of `jaxhodge spectrum`, or from a table or list of numbers."""

import dataclasses
import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import warn
from ..._errors import InputError
from .decoding import read_text
from .value_table import read_columns

_NEWEST_FORMAT = 1
# A spectrum is some kilobytes, so a file beyond this is something else.
_MOST_BYTES = 2**24
_NOT_TEXT = (
    "Save a spreadsheet as CSV, or make a spectrum from a shape with "
    "'jaxhodge spectrum FILE --json'."
)
# Other solvers list the zeros of T and C as rounding errors, up to this share of the top value.
_NUMERICAL_ZERO = 1e-8


@dataclasses.dataclass
class SpectrumFile:
    """What a file says. `error` is absolute, and `notes` say what had to be assumed."""

    values: dict[str, NDArray[np.float64]]
    error: dict[str, NDArray[np.float64]]
    dim: int | None = None
    betti: Sequence[int] | None = None
    units: str | None = None
    notes: list[str] = dataclasses.field(default_factory=list)


def read_spectrum(
    path: Path, sets: Sequence[str] | None = None, wave_speed: float | None = None
) -> SpectrumFile:
    """Read the eigenvalues in a file.

    Args:
        path: A JSON object or list, or a table or list as text.
        sets: The sets to keep. For columns without names, which sets they are.
        wave_speed: Says that the numbers are frequencies f, of the eigenvalues (2π f / speed)².
    """
    if not path.exists() or path.is_dir():
        raise InputError(f"There is no file {path}. Give the path of a JSON, CSV or text file.")
    text = read_text(path, "a spectrum", _MOST_BYTES, _NOT_TEXT)
    try:
        if re.search(r'^\s*{\s*["\'}]', text, re.MULTILINE):
            if wave_speed is not None:
                raise InputError(
                    worded("It holds eigenvalues, not frequencies. Leave out `wave_speed`.")
                )
            spectrum = _from_json(text)
        else:
            spectrum = _from_table(path, text, sets, wave_speed)
        if absent := [name for name in sets or () if name not in spectrum.values]:
            raise InputError(f"It has no set {absent[0]}, only {', '.join(spectrum.values)}.")
        for name in list(spectrum.values):
            if sets is None or name in sets:
                _drop_zeros(spectrum, name)
            else:
                del spectrum.values[name]
                spectrum.error.pop(name, None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return spectrum


def _from_table(
    path: Path, text: str, sets: Sequence[str] | None, wave_speed: float | None
) -> SpectrumFile:
    values, error, heading, notes, doubts = read_columns(text, sets)
    for doubt in doubts:
        warn(path, doubt)
    if re.search(r"\b[kmg]hz\b|rad/s", heading, re.IGNORECASE):
        raise InputError(f"The heading is {heading!r:.60}. Give frequencies in Hz.")
    if wave_speed is None and re.search(r"\bhz\b|fr[eé]q", heading, re.IGNORECASE):
        raise InputError(
            worded(
                "The heading $heading speaks of frequencies. Give `wave_speed`.",
                heading=f"{heading!r:.60}",
            )
        )
    if wave_speed is not None:
        factor = (2 * math.pi / wave_speed) ** 2
        error = {name: 2 * factor * values[name] * e for name, e in error.items()}
        values = {name: factor * f * np.abs(f) for name, f in values.items()}
    return SpectrumFile(values, error, notes=notes)


def _from_json(text: str) -> SpectrumFile:
    try:
        record = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"It is not valid JSON at line {error.lineno} ({error.msg}). Mend it, or save it anew."
        ) from error
    if not isinstance(record, dict):
        raise InputError("It is a list of objects. Give the object of one spectrum.")
    if record.get("format", _NEWEST_FORMAT) != _NEWEST_FORMAT:
        raise InputError(
            f"It has format {record['format']!r:.20}, and this version reads {_NEWEST_FORMAT}. "
            "Upgrade jaxhodge."
        )
    values = {name: _numbers(name, record[name]) for name in "NTC" if record.get(name) is not None}
    if not values:
        raise InputError('It has no list "N", "T" or "C". Give the object of one spectrum.')
    stated = record.get("error") or {}
    if not isinstance(stated, dict):
        raise InputError('Its "error" is not an object. Give a list for each set, or leave it out.')
    errors = {n: _numbers(f"error of {n}", stated[n]) for n in values if stated.get(n) is not None}
    if uneven := [name for name in errors if len(errors[name]) != len(values[name])]:
        raise InputError(f"{uneven[0]} and its error differ in length. Give one for each value.")
    units = record.get("units")
    units = units if isinstance(units, str) else None
    return SpectrumFile(values, errors, record.get("dim"), record.get("betti"), units)


def _numbers(name: str, entries: Any) -> NDArray[np.float64]:
    if not isinstance(entries, list) or not entries:
        raise InputError(f"Its {name} is {entries!r:.40}. Give a list of numbers.")
    for place, entry in enumerate(entries, start=1):
        if type(entry) not in (int, float):
            raise InputError(f"Value {place} of {name} is {entry!r:.40}. Give a number.")
    return np.array(entries, dtype=np.float64)


def _drop_zeros(spectrum: SpectrumFile, name: str) -> None:
    values = spectrum.values[name]
    if name == "N" or not np.isfinite(values).all():
        return
    if zeros := int(np.argmax(np.abs(values) > _NUMERICAL_ZERO * np.abs(values).max())):
        spectrum.values[name] = values[zeros:]
        if name in spectrum.error:
            spectrum.error[name] = spectrum.error[name][zeros:]
        spectrum.notes.append(f"Left out the zeros at the start of {name}: {zeros}.")
