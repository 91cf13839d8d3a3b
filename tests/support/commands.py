"""Helpers for the tests of the commands."""

from typing import NamedTuple

import numpy as np
import pytest
import sofar

from hrtf_export.cli import main
from hrtf_trainer.acoustics.directions import even_directions, to_azimuth_elevation
from hrtf_trainer.measurements.demo_head import demo_head

BRIEF = ("--steps", "20", "--threads", "1", "--compact", "--width", "16")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    def refusal(self):
        """The message of a failure that kept to the form: a line or two, and nothing else."""
        assert self.code != 0
        assert self.out == ""
        assert self.err.startswith("error: ")
        assert len(self.err.splitlines()) <= 2
        return self.err


@pytest.fixture
def hrtf(capfd, tmp_path, monkeypatch):
    """Runs `hrtf` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        return Outcome(main(arguments), *capfd.readouterr())

    return run


def tiny_head(count=60, **settings):
    return demo_head(even_directions(count), **{"sample_rate": 16000, "taps": 48, **settings})


def write_head(path, head=None, **attributes):
    head = head or tiny_head()
    count = len(head.directions)
    sofa = sofar.Sofa("SimpleFreeFieldHRIR")
    sofa.Data_IR = head.impulse_responses()
    sofa.Data_SamplingRate = head.sample_rate
    sofa.SourcePosition = np.column_stack([*to_azimuth_elevation(head.directions), np.ones(count)])
    for name, text in attributes.items():
        setattr(sofa, f"GLOBAL_{name}", text)
    path.parent.mkdir(parents=True, exist_ok=True)
    sofar.write_sofa(str(path.with_name("written.sofa")), sofa)
    return path.with_name("written.sofa").replace(path)


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in paths)
