"""The table of features, in memory and as CSV or Parquet."""

import csv
import dataclasses
import importlib.util
import io
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._errors import InputError
from .._io import check_writable, write_atomically
from .._sets import HasSpectra

# Raise this when a column changes its meaning or goes.
TABLE_FORMAT = 1

_FEATURES = ("betti", "volume", "N", "T", "C")
# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", " ")


@dataclasses.dataclass(frozen=True, eq=False)
class FeatureTable(HasSpectra):
    """What `features` returns. `np.asarray(table)` is `table.array()`.

    `N`, `T` and `C` are `array("N")` and so on: a row for each input, NaN where it has none.

    Attributes:
        files: The file of each row.
        labels: The label of each row with `label="all"` or `each_label`, and otherwise None.
        dims: The dimension of each shape.
        units: The unit of length of each.
        failures: Why a row has no numbers, or "" if it has.
        warnings: The warnings of each row, or "".
        columns: The names of the columns of `values`.
        values: Every number, with NaN where there is none.
    """

    files: tuple[Path, ...] = dataclasses.field(repr=False)
    labels: tuple[int | None, ...] = dataclasses.field(repr=False)
    dims: tuple[int | None, ...] = dataclasses.field(repr=False)
    units: tuple[str, ...] = dataclasses.field(repr=False)
    failures: tuple[str, ...] = dataclasses.field(repr=False)
    warnings: tuple[str, ...] = dataclasses.field(repr=False)
    columns: tuple[str, ...]
    values: NDArray[np.float64]
    _groups: tuple[str, ...] = dataclasses.field(repr=False)

    def __len__(self) -> int:
        return len(self.files)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray:
        return np.asarray(self.array(), dtype)

    def array(self, *groups: str) -> NDArray[np.float64]:
        """Return a row for each input and a column for each feature, as scikit-learn takes them.

        Args:
            *groups: Any of "betti", "volume", "N", "T", "C", "N_error", "T_error" and "C_error".
                By default the first five, less any that no input has, such as C in the plane.
        """
        return self.values[:, self._picked(groups)]

    def names(self, *groups: str) -> list[str]:
        """Return the names of the columns of `array(*groups)`."""
        return [self.columns[index] for index in self._picked(groups)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table atomically, as CSV or Parquet by the suffix."""
        path = Path(path)
        _check_format(path)
        is_csv = path.suffix.lower() == ".csv"
        write_atomically(path, self._csv() if is_csv else self._parquet(), self.files)

    def _set(self, name: str) -> NDArray[np.float64]:
        return self.array(name)

    def _picked(self, groups: tuple[str, ...]) -> NDArray[np.intp]:
        known = np.array(self._groups)
        if unknown := [group for group in groups if group not in self._groups]:
            choices = ", ".join(dict.fromkeys(self._groups))
            raise InputError(f"{unknown[0]!r} is no group of columns. Choose from {choices}.")
        filled = known[~np.isnan(self.values).all(axis=0)]
        chosen = groups or [group for group in _FEATURES if group in filled]
        return np.flatnonzero(np.isin(known, chosen))

    def _fields(self) -> list[tuple[str, type, Iterable[Any]]]:
        """Return the name, type and cells of every column. A missing number is None."""
        fields: list[tuple[str, type, Iterable[Any]]] = [
            ("file", str, map(str, self.files)),
            ("label", int, self.labels),
            ("dim", int, self.dims),
            ("units", str, self.units),
        ]
        for name, group, column in zip(self.columns, self._groups, self.values.T, strict=True):
            kind = int if group == "betti" else float
            fields.append((name, kind, _numbers(column, kind)))
        fields += [("failure", str, self.failures), ("warnings", str, self.warnings)]
        return [*fields, ("format", int, [TABLE_FORMAT] * len(self))]

    def _csv(self) -> bytes:
        fields, text = self._fields(), io.StringIO()
        csv.writer(text).writerow(name for name, _, _ in fields)
        for file, *cells in zip(*(cells for _, _, cells in fields), strict=True):
            # This prefix keeps the name text, and also keeps it a name of the same file.
            text.write(",".join([_csv_cell(file, "./"), *map(_csv_cell, cells)]) + "\r\n")
        return _encoded(text.getvalue())

    def _parquet(self) -> bytes:
        import pyarrow
        import pyarrow.parquet

        types = {str: pyarrow.string(), int: pyarrow.int64(), float: pyarrow.float64()}
        columns = {
            name: pyarrow.array(map(_encoded, cells) if kind is str else cells, types[kind])
            for name, kind, cells in self._fields()
        }
        content = io.BytesIO()
        pyarrow.parquet.write_table(pyarrow.table(columns), content)
        return content.getvalue()


def check_table_path(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a path that `FeatureTable.save` could not write, or that is one of `inputs`."""
    _check_format(path)
    check_writable(path, inputs)


def _check_format(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"The suffix of {path} names no table format. End it in .csv or .parquet.")
    if path.suffix.lower() == ".parquet" and importlib.util.find_spec("pyarrow") is None:
        raise InputError(
            f"Writing {path} needs pyarrow. Install jaxhodge with its extra [parquet]."
        )


def _numbers(column: NDArray[np.float64], kind: type) -> Iterable[Any]:
    return (None if math.isnan(number) else kind(number) for number in column)


def _csv_cell(cell: Any, guard: str = "'") -> str:
    """Quote all text, which the csv module cannot do beside bare empty cells before 3.12.

    Otherwise a spreadsheet that also splits at semicolons could find a formula inside a name.
    """
    if not isinstance(cell, str) or not cell:
        return "" if cell is None else str(cell)
    guarded = guard * cell.startswith(_FORMULA_STARTS) + cell
    return '"' + guarded.replace('"', '""') + '"'


def _encoded(text: str) -> bytes:
    """Return UTF-8, with escapes for the bytes of a file name that are in no encoding."""
    return text.encode(errors="backslashreplace")
