"""How a command ends when it cannot finish, and what it lets libraries say meanwhile."""

import logging
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import PurePath
from types import FrameType

from hrtf_export.cli.console import tell
from hrtf_trainer.errors import HrtfError, HrtfWarning

# PyTorch and ONNX Runtime raise no MemoryError, and say so only in words.
_NO_MEMORY = re.compile("out of memory|can't allocate memory|Failed to allocate memory|bad_alloc")
_FAILED, _SIGNALLED = 1, 128
_SIGPIPE = 13


class Stopped(KeyboardInterrupt):
    """A signal asked the process to end. Like Ctrl-C it unwinds, so that files are cleaned up."""

    def __init__(self, number: int) -> None:
        self.number = number


def exit_code_of(work: Callable[[], int | None]) -> int:
    """Do a command's work, and turn its expected ways to fail into a message and a code."""
    try:
        with _signals_as_exceptions(), only_our_warnings():
            return work() or 0
    except KeyboardInterrupt as stop:
        with suppress(OSError):  # the terminal may be gone
            tell("interrupted; no partial file was left")
        return _SIGNALLED + (stop.number if isinstance(stop, Stopped) else signal.SIGINT)
    except BrokenPipeError:
        # The reader has had enough, as in `| head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _SIGNALLED + _SIGPIPE
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        tell(f"error: {message}")
        return _FAILED


def explain(error: Exception) -> str | None:
    """An expected failure in a line or two. None for anything else, which is a bug."""
    from hrtf_runtime import HrtfRuntimeError

    if isinstance(error, HrtfError | HrtfRuntimeError):
        return str(error)
    if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
        return "out of memory; close other programs, or make the job smaller, as with fewer taps"
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        return f"{error.filename}: {cause}" if error.filename else cause
    return None


def about(subject: str, message: str) -> str:
    """`message`, made to name the file `subject`, unless it does already."""
    return message if PurePath(subject).name in message else f"{subject}: {message}"


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    """Raise `Stopped` when a job scheduler or a closed terminal ends the process."""

    def stop(number: int, frame: FrameType | None) -> None:
        raise Stopped(number)

    taken = []
    if threading.current_thread() is threading.main_thread():
        numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
        # One that is ignored, as under nohup, stays ignored.
        taken = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def only_our_warnings(subject: str = "") -> Iterator[None]:
    """Print each `HrtfWarning` once. Libraries are silent unless PYTHONWARNINGS is set."""
    shown: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        from hrtf_runtime import AssumptionWarning

        ours = issubclass(category, HrtfWarning | AssumptionWarning)
        if str(message) not in shown and (ours or sys.warnoptions):
            shown.add(str(message))
            tell(f"{'warning' if ours else category.__name__}: {about(subject, str(message))}")

    # Without any handler, Python prints what libraries log.
    silence = logging.NullHandler()
    if not sys.warnoptions:
        logging.root.addHandler(silence)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", HrtfWarning)
            warnings.showwarning = show
            yield
    finally:
        logging.root.removeHandler(silence)
