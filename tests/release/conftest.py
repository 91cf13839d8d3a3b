"""The commands as they are installed, so that these tests know nothing of the source's layout."""

import shutil
import sys
from importlib.metadata import distribution
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sofar
import soundfile

from hrtf_trainer import demo_head


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent.parent / "fixtures"


@pytest.fixture(scope="session")
def inputs(tmp_path_factory, fixtures):
    """A model, a prior, a sound, and three heads of 60 directions at 16 kHz."""
    folder = tmp_path_factory.mktemp("inputs")
    azimuth, elevation = np.radians(np.mgrid[0:360:30, -60:61:30].reshape(2, -1))
    flat = np.cos(elevation)
    directions = np.stack([flat * np.cos(azimuth), flat * np.sin(azimuth), np.sin(elevation)], 1)
    (folder / "heads").mkdir()
    for name, size in (("heads/a", 0.9), ("heads/b", 1.1), ("heads/c", 1.05), ("head", 1.0)):
        sofa = sofar.Sofa("SimpleFreeFieldHRIR")
        head = demo_head(directions, sample_rate=16000, taps=32, size=size)
        sofa.Data_IR, sofa.Data_SamplingRate = head.impulse_responses(), head.sample_rate
        sofa.SourcePosition = np.column_stack([*np.degrees([azimuth, elevation]), np.ones(60)])
        sofar.write_sofa(str(folder / f"{name}.sofa"), sofa)
    soundfile.write(folder / "in.wav", np.random.default_rng(0).normal(0, 0.02, 8000), 16000)
    shutil.copy(fixtures / "model_v1.onnx", folder / "model.onnx")
    shutil.copy(fixtures / "prior_v1.npz", folder / "known.npz")
    return folder


@pytest.fixture
def shell(inputs, tmp_path, monkeypatch, capfd):
    """Runs a command line, in a folder with `inputs`, and checks its exit code."""
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        words = line.split()
        monkeypatch.setattr(sys, "argv", words)
        capfd.readouterr()
        try:
            found = distribution("hrtf-pinn").entry_points[words[0]].load()()
        except SystemExit as request:
            found = request.code
        out, err = capfd.readouterr()
        assert (found or 0) == code, err
        return SimpleNamespace(out=out, err=err)

    return run
