"""Programs that a test needs."""

import os
import shutil

import pytest


def need(*programs):
    """Skip without these programs; CI installs them, so there a missing one is a failure."""
    missing = [program for program in programs if shutil.which(program) is None]
    if missing:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"needs {', '.join(missing)}")
