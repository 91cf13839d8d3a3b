"""The entry points of ``hrtf`` and ``hrtf-export``."""

import sys
from collections.abc import Sequence

from hrtf_export.cli.failures import exit_code_of


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``hrtf`` with `argv`, by default the process's arguments, and return its exit code."""
    return _run("hrtf", argv)


def export_main(argv: Sequence[str] | None = None) -> int:
    """Run ``hrtf-export`` in the same way, and return its exit code."""
    return _run("hrtf-export", argv)


def _run(program: str, argv: Sequence[str] | None) -> int:
    def work() -> int:
        from hrtf_export.cli.apps import run  # here, so that Ctrl-C is handled during the import

        return run(program, [str(word) for word in (sys.argv[1:] if argv is None else argv)])

    return exit_code_of(work)
