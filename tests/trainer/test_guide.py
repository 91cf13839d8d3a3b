"""The delay and the guide, without networks."""

from dataclasses import replace

import numpy as np
import pytest

from hrtf_trainer import FitOptions, demo_head, fit
from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation, nearest
from hrtf_trainer.delay.arrivals import coherent_head, fit_head, onsets_seconds
from hrtf_trainer.delay.network import without_rings
from hrtf_trainer.guide.ears import fold_directions, solve
from hrtf_trainer.guide.stacking import evidence_weights
from hrtf_trainer.guide.typical import FEATURE_KERNELS, spectral_features
from hrtf_trainer.measurements.metrics import decibels, e_db, fine_itd_seconds, score
from hrtf_trainer.training.recipe import default_recipe
from hrtf_trainer.training.targets import targets_for
from support.models import guided

TRUTH = demo_head(even_directions(301))


def at_bins(head, bins):
    spectra, frequencies = head.spectra[..., bins], head.frequencies_hz[bins]
    return replace(head, spectra=spectra, frequencies_hz=frequencies, sample_rate=None, taps=None)


def test_the_closed_form_leaves_a_direction_out_of_both_ears():
    points, rng = fold_directions(even_directions(9)), np.random.default_rng(0)
    values, covariance = rng.normal(size=(18, 2)), FEATURE_KERNELS[1](points, points)
    _, left_out = solve(covariance, values)
    for direction in range(9):
        out = np.arange(18) % 9 == direction
        weights, _ = solve(covariance[~out][:, ~out], values[~out])
        np.testing.assert_allclose(left_out[out], covariance[out][:, ~out] @ weights, atol=1e-8)


def test_the_features_add_up_from_coarse_to_fine():
    levels = decibels(TRUTH.spectra)
    parts = spectral_features(levels, TRUTH.frequencies_hz)
    np.testing.assert_allclose(sum(parts), levels, atol=1e-9)
    steps = [np.abs(np.diff(part, 2)).mean() / np.abs(part).mean() for part in parts]
    assert steps == sorted(steps)


def test_evidence_outweighs_a_presumption_as_it_grows():
    def weight_of_the_better(rows):
        good, bad = np.random.default_rng(0).normal(size=(2, rows, 50))
        return evidence_weights([5 * bad, good], [1, 0], caution=10)[1]

    assert weight_of_the_better(1) < 0.4
    assert weight_of_the_better(1000) == pytest.approx(25 / 26, abs=0.02)


@pytest.mark.parametrize("size", [0.75, 1.2])
def test_a_head_is_sized_from_onsets_or_from_a_few_frequencies(size):
    head = demo_head(size=size)
    from_onsets = fit_head(head.directions, onsets_seconds(head))
    from_phases = coherent_head(at_bins(head, [6, 12, 20, 30]))
    assert from_onsets.radius_metres == pytest.approx(0.0875 * size, rel=0.1)
    assert from_phases.radius_metres == pytest.approx(0.0875 * size, rel=0.1)


def test_the_fine_time_difference_resolves_less_than_a_sample():
    seconds = np.array([[0, 5e-6], [0, -133e-6]])
    spectra = TRUTH.spectra[0, 0] * np.exp(-2j * np.pi * seconds[..., None] * TRUTH.frequencies_hz)
    found = fine_itd_seconds(np.fft.irfft(spectra), 48000)
    np.testing.assert_allclose(found, seconds[:, 1], atol=2e-6)


def test_separate_frequencies_are_interpolated():
    bins = [4, 11, 19, 30]
    errors = e_db(guided(at_bins(demo_head(), bins), TRUTH.directions), TRUTH.spectra[..., bins])
    assert (errors < [-40, -27, -26, -26]).all()


def test_one_side_of_the_head_tells_of_the_other():
    left = demo_head([d for d in even_directions(100) if d[1] > 0])
    right = TRUTH.select(TRUTH.directions[:, 1] < -0.3)
    scores = score(guided(left, right.directions), right)
    assert scores.lsd_db < 2
    assert scores.ild_db < 1
    assert scores.itd_microseconds < 30


@pytest.mark.parametrize(
    "directions",
    [
        from_azimuth_elevation(np.arange(0, 360, 3), 0),
        from_azimuth_elevation(0, np.arange(-40, 220, 5)),
        [d for d in even_directions(600) if d[0] > 0.7],
    ],
    ids=["horizon", "median plane", "front"],
)
def test_holes_are_filled_at_a_safe_level_and_on_the_right_side(directions):
    head = demo_head(directions)
    found = guided(head, TRUTH.directions)
    assert (decibels(found).max(axis=(0, 1)) < decibels(head.spectra).max(axis=(0, 1)) + 6).all()
    assert score(found, TRUTH).itd_microseconds < 50


def test_a_dense_set_is_trained_on_itself_and_its_hole_on_the_guide():
    head = demo_head([d for d in even_directions(8000) if d[2] > -0.5], sample_rate=16000, taps=48)
    recipe = replace(default_recipe(FitOptions(quality="quick"), head), most_regressed=150)
    targets = targets_for(head, recipe, None)
    shares = targets.shares / targets.shares.sum()
    measured = nearest(head.directions, targets.directions)[1] < 1e-6
    assert measured.sum() == len(head.directions)
    assert shares[measured].sum() > 0.6
    assert shares[targets.directions[:, 2] < -0.7].sum() == pytest.approx(0.15, abs=0.01)


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1]], ids=["elevation", "lateral angle"])
def test_loudspeakers_at_uneven_distances_go_into_the_delay(order):
    around, rings = np.meshgrid(np.arange(0, 360, 10), np.arange(-60, 61, 10))
    even = demo_head(from_azimuth_elevation(around.ravel(), rings.ravel())[:, order], taps=96)
    late = np.repeat(np.random.default_rng(0).uniform(-60e-6, 60e-6, 13), 36)[:, None]
    uneven = replace(even, spectra=even.spectra * carrier(late, even.frequencies_hz))
    assert without_rings(even)[1] is None

    model = fit(uneven, FitOptions(quality="quick", compact=True, steps=200, threads=1))
    assert model.fit_scores.e_db < -22
    assert model.field.delays_seconds(even_directions(3000)).min() >= 0
    left_over = model.field.delays_seconds(even.directions) - onsets_seconds(uneven)
    assert np.std(left_over) < 0.3 * np.std(late)
