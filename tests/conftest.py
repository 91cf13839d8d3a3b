import os
import signal
from pathlib import Path

import pytest

from hrtf_export.graph.onnx_file import export_onnx
from hrtf_trainer.fitting import fit
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.options import FitOptions
from support.paths import DATA_BESIDE_THE_PROJECT

os.environ.pop("TYPER_USE_RICH", None)  # the tests read help in its usual layout
# A shell starts a background job with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where CI has the real files, a test of them that is skipped has failed."""
    report = yield
    expected = os.environ.get("CI") == "true" and DATA_BESIDE_THE_PROJECT.exists()
    if expected and report.skipped and "real_data" in item.fixturenames:
        report.outcome = "failed"
        report.longrepr = f"the real files are here, so this test must run: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def real_data():
    """The folder of public HRTF sets, which is not part of the project."""
    folder = Path(os.environ.get("HRTF_DATA", DATA_BESIDE_THE_PROJECT))
    if not (folder / "hrtf").is_dir():
        pytest.skip("no real SOFA files here; set HRTF_DATA to a data folder")
    return folder


@pytest.fixture(scope="session")
def demo_fit():
    """The built-in head at 48 kHz and 128 taps, briefly fitted."""
    return fit(demo_head(), FitOptions(steps=250, device="cpu"))


@pytest.fixture(scope="session")
def compact_fit():
    return fit(demo_head(), FitOptions(compact=True, steps=500, device="cpu"))


@pytest.fixture(scope="session")
def demo_onnx(demo_fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "demo.onnx"
    export_onnx(demo_fit, path)
    return path


@pytest.fixture(scope="session")
def compact_onnx(compact_fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "compact.onnx"
    export_onnx(compact_fit, path)
    return path
