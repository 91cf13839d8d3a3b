"""The benchmarks' rivals are what they claim to be, so that beating them means something."""

from ctypes.util import find_library
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.io import savemat
from scipy.special import factorial, lpmv

from benchmarks.common.make_splits import from_mat, known_rows
from benchmarks.common.methods import ours
from benchmarks.common.sofa_files import write_measurements
from benchmarks.common.splits import Split, load, only_bins, subject_file
from benchmarks.rivals.aligned_kernel import aligned_kernel, tuned_aligned_kernel
from benchmarks.rivals.harmonics import spherical_harmonics
from benchmarks.rivals.hrtf_field import HrtfField
from benchmarks.rivals.kernels import regress, regress_tuned
from benchmarks.rivals.lookup import libmysofa, nearest_measurement
from hrtf_trainer.acoustics.directions import even_directions, nearest
from hrtf_trainer.acoustics.kriging import matern
from hrtf_trainer.fitting import fit
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.measurements.metrics import lsd_db, score
from hrtf_trainer.options import FitOptions
from support.tools import need


def head(count, **settings):
    return demo_head(even_directions(count), sample_rate=24000, taps=64, **settings)


KNOWN, TRUTH = head(100), head(57)


@pytest.mark.parametrize("rival", [aligned_kernel, tuned_aligned_kernel])
def test_alignment_keeps_the_delay_and_far_outdoes_the_nearest_measurement(rival):
    scores, baseline = (
        score(method(KNOWN, TRUTH.directions), TRUTH) for method in (rival, nearest_measurement)
    )
    assert scores.e_db < baseline.e_db - 15
    assert scores.lsd_db < baseline.lsd_db
    assert scores.ild_db < baseline.ild_db / 4
    assert scores.itd_microseconds < 10


def test_spherical_harmonics_equal_the_papers_formula():
    known = only_bins(KNOWN, [4])  # 1.5 kHz: order 6
    pairs = [(u, v) for u in range(7) for v in range(-u, u + 1)]

    def basis(directions):
        x, y, z = directions.T
        columns = [
            np.sqrt((2 * u + 1) / (4 * np.pi) * factorial(u - abs(v)) / factorial(u + abs(v)))
            * lpmv(abs(v), u, z)
            * np.exp(1j * v * np.arctan2(y, x))
            for u, v in pairs
        ]
        return np.transpose(columns)

    y, penalty = basis(known.directions), np.diag([1 + u * (u + 1) for u, _ in pairs])
    weights = np.linalg.solve(y.conj().T @ y + 0.1 * penalty, y.conj().T @ known.spectra[..., 0])
    estimate = spherical_harmonics(known, TRUTH.directions, gammas=[0.1])
    assert estimate[..., 0] == pytest.approx(basis(TRUTH.directions) @ weights)


@pytest.mark.parametrize("extrapolating", [False, True])
def test_tuning_trusts_clean_bins_and_distrusts_noise(extrapolating):
    points = even_directions(200)
    far = np.abs(points[:, 2]) > 0.8 if extrapolating else np.arange(200) % 5 == 0
    known, wanted = points[~far], points[far]
    values = np.stack([known[:, 0], np.random.default_rng(0).normal(size=len(known))], 1)[:, None]
    trusting, wary = (partial(matern, length=1), 1e-6), (partial(matern, length=1), 100)
    estimate = regress_tuned([wary, trusting], known, values, wanted)
    for bin_, choice in enumerate([trusting, wary]):
        assert estimate[..., bin_] == pytest.approx(
            regress(*choice, known, values[..., bin_], wanted)
        )


@pytest.mark.toolchain
def test_libmysofa_keeps_level_and_sides_and_mixes_neighbours():
    if find_library("mysofa") is None:
        need("libmysofa")  # no program has that name, so this skips, or fails in CI
    quiet = replace(KNOWN, spectra=KNOWN.spectra / 7, distance_metres=1.5)
    assert libmysofa(quiet, quiet.directions) == pytest.approx(quiet.spectra, abs=1e-4)
    between = libmysofa(quiet, TRUTH.directions)
    assert np.abs(between - nearest_measurement(quiet, TRUTH.directions)).max() > 0.05


def test_the_hrtf_field_learns_who_a_new_subject_is(monkeypatch):
    monkeypatch.setattr("benchmarks.rivals.hrtf_field._WIDTH", 48)
    monkeypatch.setattr("benchmarks.rivals.hrtf_field._PRIOR_WEIGHTS", [0.01])
    base = head(60)
    tilt = np.linspace(-1, 1, 33)
    slopes = [*np.linspace(-1, 1, 8), 0, 0, 0, 0]
    field = HrtfField([replace(base, spectra=base.spectra * np.exp(s * tilt)) for s in slopes], 300)
    new = replace(base, spectra=base.spectra * np.exp(0.8 * tilt))
    estimate = field(new.select([5, 30, 55]), new.directions)
    average_head = lsd_db(base.spectra, new.spectra, new.frequencies_hz)
    assert lsd_db(estimate, new.spectra, new.frequencies_hz) < average_head / 2


def test_the_authors_file_layout_becomes_a_sofa_file(tmp_path):
    source = only_bins(head(300), [3, 6, 9])
    left = source.spectra[:, 0].T
    arrays = {
        "train_hrtf": np.stack([left.real, left.imag], axis=1),
        "train_coor": np.pad(source.directions * 0.09, ((0, 0), (0, 5))),
        "freq_bins": source.frequencies_hz,
    }
    savemat(tmp_path / "40.mat", arrays)
    write_measurements(tmp_path / "known.sofa", from_mat(tmp_path / "40.mat", "train"))
    read = load(tmp_path / "known.sofa")
    read = read.select(nearest(read.directions, source.directions)[0])
    assert read.directions == pytest.approx(source.directions)
    assert read.spectra[:, 0] == pytest.approx(source.spectra[:, 0])


@pytest.mark.parametrize("subject", ["pp40", "P0001"])
def test_the_split_recipes_give_the_published_splits(real_data, subject):
    whole = load(subject_file(real_data, subject))
    for kind, rows in known_rows(subject, whole.directions).items():
        known = load(real_data / "splits" / f"{subject}_{kind}.sofa")
        assert np.array_equal(known.spectra, whole.spectra[rows])


def test_our_row_is_the_fit_of_the_known_directions_alone():
    options = FitOptions(compact=True, width=16, steps=20, threads=1)
    estimate = ours("ours", options).estimate(Split("demo", KNOWN, TRUTH))
    assert estimate == pytest.approx(fit(KNOWN, options).field.spectra(TRUTH.directions), abs=1e-3)
