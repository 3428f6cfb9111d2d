"""Messages, tables and progress bars. Results go to standard output, and the rest to error."""

import contextlib
import io
import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from .._progress import Progress

if TYPE_CHECKING:
    from rich.console import Console

# Wider than any table, so that Rich never cuts digits to fit a pipe or a narrow window.
_UNLIMITED_WIDTH = 1000


def escape_unencodable() -> None:
    """Let a file name that the output's encoding lacks be printed with escapes."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def one_line(text: str) -> str:
    """Return `text` without line breaks or control characters, which a file name may hold."""
    joined = " ".join(line.strip() for line in text.splitlines())
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in joined)


def say(message: str) -> None:
    """Print one line on standard error."""
    print(f"jaxhodge: {one_line(message)}", file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Stand in for `warnings.showwarning`, leaving out the place in the source."""
    say(f"warning: {message}")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print right-aligned columns on standard output."""
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    console = _console(sys.stdout, width=_UNLIMITED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    print(captured.get(), end="")


def print_numbered(columns: Sequence[tuple[str, Sequence[str]]]) -> None:
    """Print headed columns of any lengths, with their rows numbered from 1."""
    headings, cells = zip(*columns, strict=True)
    rows = enumerate(itertools.zip_longest(*cells, fillvalue=""), start=1)
    print_table(["#", *headings], ([str(index), *row] for index, row in rows))


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield `report(done, total, label)`, which draws a bar only if a person is watching."""
    if not sys.stderr.isatty() or not (console := _console(sys.stderr)).is_interactive:
        yield lambda done, total, label: None
        return
    from rich import progress

    columns = (
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(one_line(label), total=None)
        yield lambda done, total, label: bar.update(
            task, completed=done, total=total, description=one_line(label)
        )


def _console(stream: TextIO, width: int | None = None) -> "Console":
    from rich.console import Console

    return Console(
        file=stream,
        width=width,
        force_terminal=stream.isatty(),
        markup=False,
        emoji=False,
        highlight=False,
        soft_wrap=True,
    )
