"""CI cannot lose its tests of real files without a word."""

import os
import shutil
import subprocess
import sys

import pytest

from support.paths import ROOT

TESTS = """
import pytest
def test_of_real_files(real_data): pass
def test_of_something_else(): pytest.skip("no GPU")
"""


@pytest.mark.parametrize(
    ("folder", "outcome"),
    [("elsewhere", "2 skipped"), ("shared/data", "1 skipped, 1 error")],
)
def test_a_skip_is_an_error_only_where_the_data_is(tmp_path, folder, outcome):
    tests = tmp_path / "project" / "tests"
    shutil.copytree(ROOT / "tests" / "support", tests / "support")
    shutil.copy(ROOT / "tests" / "conftest.py", tests)
    (tests / "test_sample.py").write_text(TESTS)
    (tmp_path / folder).mkdir(parents=True)
    settings = {**os.environ, "CI": "true", "HRTF_DATA": str(tmp_path / "mislaid")}
    command = [sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(command, cwd=tests, env=settings, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1].startswith(f"{outcome} in ")
