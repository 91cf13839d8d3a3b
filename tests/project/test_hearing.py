"""The hearing benchmark tells good ears from bad ones, and its shortcuts change no result."""

import sys
from importlib.util import find_spec

import numpy as np
import pytest

from benchmarks.accuracy import hearing
from benchmarks.common.listener import Errors, Listener
from benchmarks.common.population import population_files
from benchmarks.common.sofa_files import write_measurements
from benchmarks.common.splits import load, subject_file
from hrtf_trainer import FitOptions, demo_head
from hrtf_trainer.acoustics.directions import even_directions
from support.tools import need

OWN = demo_head(even_directions(200), sample_rate=44100)
NOISE_DB = 1.0  # the built-in pinna has weaker cues than a real one


@pytest.fixture(scope="module")
def listener():
    if find_spec("bayesian_listener") is None:
        need("bayesian-listener")  # no program has that name, so this skips, or fails in CI
    return Listener(OWN, NOISE_DB)


@pytest.mark.toolchain
def test_the_quick_inference_is_the_packages(listener):
    theirs = listener.model.infer(repetitions=3, seed=5)
    assert np.array_equal(listener.choices(listener.model.target, 3, seed=5), theirs)


@pytest.mark.toolchain
def test_wrong_ears_are_heard_and_another_volume_is_not(listener):
    own = listener.errors(OWN.spectra)
    assert listener.errors(OWN.spectra * 10) == pytest.approx(own)
    backward = listener.errors(demo_head(OWN.directions * [-1, 1, 1], sample_rate=44100).spectra)
    assert backward.quadrant_percent > own.quadrant_percent + 30
    larger = listener.errors(demo_head(OWN.directions, sample_rate=44100, size=1.2).spectra)
    assert larger.polar_degrees > own.polar_degrees + 5


@pytest.mark.toolchain
def test_one_frontal_response_spoils_all_directions_only_by_peak(listener):
    spectra = OWN.spectra.copy()
    spectra[np.argmax(OWN.directions[:, 0])] *= 2
    own = listener.errors(OWN.spectra).polar_degrees
    assert listener.errors(spectra).polar_degrees < own + 0.5
    assert Listener(OWN, NOISE_DB, by_peak=True).errors(spectra).polar_degrees > own + 3


@pytest.mark.toolchain
@pytest.mark.usefixtures("listener")
def test_the_table_ranks_own_ears_above_three_directions_and_other_ears(
    tmp_path, monkeypatch, capsys
):
    write_measurements(tmp_path / "hrtf" / "P0001_demo.sofa", OWN)
    other = demo_head(OWN.directions, sample_rate=44100, size=1.2)
    write_measurements(tmp_path / "hrtf" / "P0002_demo.sofa", other)
    options = f"--subjects P0001 --methods nearest --counts all 3 --noise {NOISE_DB}"
    monkeypatch.setattr(sys, "argv", ["hearing", str(tmp_path), *options.split()])
    hearing.main()
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines()[3:]]
    assert [cells[1] for cells in rows] == ["all", "3", "all"]
    own, sparse, borrowed = (float(cells[2].split()[0]) for cells in rows)
    assert min(sparse, borrowed) > own + 5


def test_the_spread_is_of_each_heads_excess_over_its_own():
    errors, own = [Errors(21, 2), Errors(30, 5)], [Errors(18, 3), Errors(29, 1)]
    assert hearing.cells(errors, own) == [
        "25.5 (21.0 to 30.0)",
        "2.0 (1.0 to 3.0)",
        "3.5 (2.0 to 5.0)",
        "1.5 (−1.0 to 4.0)",
    ]


def test_a_kept_model_is_fitted_once(tmp_path, monkeypatch):
    known, path = hearing.known_part("P0001", OWN, "19"), tmp_path / "models" / "one.onnx"
    options = FitOptions(compact=True, width=8, steps=5, threads=1)
    fresh = hearing.kept_model(None, known, options, None).hrtf(OWN.directions)
    hearing.kept_model(path, known, options, None)
    monkeypatch.delattr(hearing, "fit")
    assert np.array_equal(
        hearing.kept_model(path, known, options, None).hrtf(OWN.directions), fresh
    )


def test_a_listener_in_the_population_is_refused(tmp_path):
    (tmp_path / "population").mkdir()
    (tmp_path / "population" / "pp11_measured.sofa").touch()
    with pytest.raises(SystemExit, match=r"pp11_measured.* is a test subject"):
        population_files(tmp_path, ["P0001", "pp11"])


@pytest.mark.parametrize("subject", ["P0003", "pp11", "pp20"])
def test_every_count_has_so_many_directions_and_the_other_person_the_same_grid(real_data, subject):
    head, other = (
        load(subject_file(real_data, name)) for name in (subject, hearing.another_person(subject))
    )
    assert other.directions == pytest.approx(head.directions, abs=1e-3)
    assert not np.allclose(other.spectra, head.spectra)
    for count in (3, 19, 100):
        known = hearing.known_part(subject, head, str(count))
        assert len(np.unique(known.directions, axis=0)) == count
