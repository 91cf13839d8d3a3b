"""What the commands print: results on standard output, all else on standard error."""

import io
import json
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from hrtf_export.report.plain_text import harmless, one_line
from hrtf_trainer.progress import Progress

_NEVER_WRAPPED = 100_000
_LOG_SHARES = 4
_LOG_SECONDS = 30.0


def say(text: str = "") -> None:
    """Print a result. Nothing in `text` but a line feed can steer the terminal."""
    _write(text, sys.stdout)


def tell(text: str) -> None:
    """Print a status, a warning or an error, as safely as `say`."""
    _write(text, sys.stderr)


def say_fields(fields: Sequence[tuple[str, str]], *, wrap: bool = True) -> None:
    """Print labelled values in two columns. Without `wrap`, each can be copied as one line."""
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in fields:
        table.add_row(_cell(label), _cell(value))
    fits_terminal = wrap and sys.stdout.isatty()
    _say_laid_out(table, shutil.get_terminal_size().columns if fits_terminal else _NEVER_WRAPPED)


def say_table(rows: Sequence[Sequence[str]]) -> None:
    """Print a column of labels, and columns of numbers aligned to the right."""
    table = Table.grid(padding=(0, 3))
    for column in range(len(rows[0])):
        table.add_column(justify="right" if column else "left")
    for row in rows:
        table.add_row(*map(_cell, row))
    _say_laid_out(table, _NEVER_WRAPPED)  # a squeezed table would lose digits


def _cell(text: str) -> Text:
    """A `Text`, unlike a string, is never read as markup."""
    return Text(harmless(one_line(text)))


def _say_laid_out(table: Table, width: int) -> None:
    page = io.StringIO()
    console = Console(file=page, width=max(width, 40), height=1, color_system=None)
    console.print(Padding.indent(table, 2))
    say("\n".join(line.rstrip() for line in page.getvalue().splitlines()))


def say_json(value: object) -> None:
    say(json.dumps(value, indent=2))


@contextmanager
def progress_display(label: str, quiet: bool = False) -> Iterator[Progress]:
    """Give a ``progress(done, total)`` callback: a bar on a terminal, plain lines in a log."""
    label = harmless(one_line(label))
    if quiet:
        yield lambda done, total: None
    elif sys.stderr.isatty() and (terminal := Console(stderr=True, soft_wrap=True)).is_interactive:
        with _bar(label, terminal) as progress:
            yield progress
    else:
        yield _log_lines(label)


@contextmanager
def _bar(label: str, terminal: Console) -> Iterator[Progress]:
    from rich import progress as bars

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        "gone,",
        bars.TimeRemainingColumn(),
        "left",
    )
    # What is told meanwhile goes above the bar. Results stay on standard output.
    with bars.Progress(
        *columns, console=terminal, transient=True, redirect_stdout=False, refresh_per_second=4
    ) as bar:
        terminal.show_cursor(True)  # or Ctrl-Z would leave the shell without one
        task = bar.add_task(label, total=1)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _log_lines(label: str) -> Progress:
    """A line at each quarter of the work, and more in a long job, to show that it is alive."""
    began = last_line = time.monotonic()
    first: tuple[int, float] | None = None
    last_share = 0

    def progress(done: int, total: int) -> None:
        nonlocal first, last_line, last_share
        now = time.monotonic()
        # The pace is taken from the first report, so that start-up does not count as slowness.
        first = first or (done, now)
        share = done * _LOG_SHARES // max(total, 1)
        if share <= last_share and now - last_line < _LOG_SECONDS:
            return
        last_share, last_line = share, now
        line = f"{label}: {done * 100 // max(total, 1)}%, {_clock(now - began)} gone"
        if first[0] < done < total:
            line += f", {_clock((now - first[1]) * (total - done) / (done - first[0]))} left"
        tell(line)

    return progress


def _clock(seconds: float) -> str:
    minutes, whole_seconds = divmod(round(seconds), 60)
    return f"{minutes:02}:{whole_seconds:02}"


def _write(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    stream.write(harmless(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()
