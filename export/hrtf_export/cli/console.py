"""What the commands print: results on standard output, all else on standard error."""

import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from tqdm import tqdm

from hrtf_export.report.plain_text import harmless, one_line
from hrtf_trainer.progress import Progress

_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
_LOG_SHARES = 4
_LOG_SECONDS = 30.0


def say(text: str = "") -> None:
    """Print a result. Nothing in `text` but a line feed can steer the terminal."""
    _write(text, sys.stdout)


def tell(text: str) -> None:
    """Print a status, a warning or an error, as safely as `say`."""
    _write(text, sys.stderr)


def say_fields(fields: Sequence[tuple[str, str]]) -> None:
    """Print labelled values in two columns."""
    width = max(len(label) for label, _ in fields)
    for label, value in fields:
        say(f"  {label:<{width}}  {one_line(value)}")


def say_table(rows: Sequence[Sequence[str]]) -> None:
    """Print a column of labels, and columns of numbers aligned to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        say("   ".join([f"  {label:<{first}}", *map(str.rjust, cells, widths)]))


def say_json(value: object) -> None:
    say(json.dumps(value, indent=2))


@contextmanager
def progress_display(label: str, quiet: bool = False) -> Iterator[Progress]:
    """Give a ``progress(done, total)`` callback: a bar on a terminal, plain lines in a log."""
    label = harmless(one_line(label))
    if quiet:
        yield lambda done, total: None
    elif sys.stderr.isatty():
        with _bar(label) as progress:
            yield progress
    else:
        yield _log_lines(label)


@contextmanager
def _bar(label: str) -> Iterator[Progress]:
    with tqdm(desc=label, total=1, bar_format=_BAR, leave=False, dynamic_ncols=True) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield progress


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
    return str(tqdm.format_interval(round(seconds)))


def _write(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    # tqdm lifts a running bar out of the way.
    tqdm.write(harmless(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)
    stream.flush()
