"""The guide's covariance of sources, and the regression with it."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from hrtf_trainer import FitOptions, demo_head, fit
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, even_directions
from hrtf_trainer.delay.network import no_delay
from hrtf_trainer.guide.phases import ComplexEstimate, mixed
from hrtf_trainer.guide.radiation import SourceSearch, radiated_regression
from hrtf_trainer.guide.sources import (
    STARTING_CLOUDS,
    Sites,
    SourceModel,
    covariance,
    covariance_times,
)
from hrtf_trainer.measurements.metrics import e_db
from hrtf_trainer.training.recipe import default_recipe
from support.models import guided

CPU = torch.device("cpu")
UNSEEN = even_directions(151)


def left_sites(directions):
    ones = torch.ones(len(directions), dtype=torch.float64)
    return Sites(torch.from_numpy(directions), -ones, 0 * ones)


def with_shoulder(directions):
    """The built-in head at three frequencies, and an echo from a point below each ear."""
    head, bins = demo_head(directions), [4, 6, 8]
    frequencies = head.frequencies_hz[bins]
    shoulders = np.array([[0.01, 0.13, -0.17], [0.01, -0.13, -0.17]])
    paths = (head.directions @ shoulders.T)[..., None]
    echo = 0.3 * np.exp(2j * np.pi * frequencies * paths / SPEED_OF_SOUND)
    spectra = head.spectra[..., bins] + echo * np.abs(head.spectra[..., bins]).mean()
    return replace(head, spectra=spectra, frequencies_hz=frequencies, sample_rate=None, taps=None)


def test_the_clouds_covariance_is_that_of_random_point_sources():
    """Each point source's far field solves the Helmholtz equation, and so does their sum."""
    model, directions = SourceModel(CPU, rough=False), even_directions(40)
    terms = model.terms(np.array([1500.0]), left_sites(directions))
    rng, k, expected = np.random.default_rng(0), 2 * np.pi * 1500 / SPEED_OF_SOUND, 0
    for centre, widths, power in STARTING_CLOUDS:
        waves = np.exp(1j * k * directions @ rng.normal(centre, widths, (20000, 3)).T)
        expected = expected + np.exp(power) * waves @ waves.conj().T / 20000
    found = (covariance(terms) - torch.diag_embed(terms.noise))[0].detach().numpy()
    np.testing.assert_allclose(found, expected, atol=4e-3)


def test_the_product_that_never_forms_the_covariance_is_the_same():
    model, generator = SourceModel(CPU), torch.Generator().manual_seed(0)
    with torch.no_grad():
        for parameter in model.parameters:
            parameter.normal_(0, 0.5, generator=generator)
        terms = model.terms(np.array([3000.0]), left_sites(even_directions(30)))
    weights = torch.randn(20, 3, dtype=torch.complex128, generator=generator)
    found = covariance_times(
        terms.select(slice(10)), terms.select(slice(10, 30)), weights, torch.float64
    )
    torch.testing.assert_close(found, covariance(terms)[0, :10, 10:] @ weights)


@pytest.mark.parametrize("most_together", [0, 450], ids=["ears apart", "together"])
def test_a_left_out_direction_has_no_say_in_its_own_estimate(monkeypatch, most_together):
    monkeypatch.setattr("hrtf_trainer.guide.radiation._MOST_WITH_BOTH_EARS", most_together)
    head = with_shoulder(even_directions(60))

    def regressed(rows):
        known, values, delay = head.directions[rows], head.spectra[rows], no_delay().head
        search, wanted = SourceSearch(CPU, 0), head.directions[:1]
        return radiated_regression(search, known, values, wanted, head.frequencies_hz, delay)

    left_out, without = regressed(slice(None)).left_out[0], regressed(slice(1, None)).wanted[0]
    assert np.abs(left_out - without).max() < 0.2 * np.abs(left_out - head.spectra[0]).max()


def test_the_clouds_find_an_echo_that_smoothness_misses():
    known, truth = with_shoulder(even_directions(70)), with_shoulder(UNSEEN)

    def error_db(sources):
        return e_db(guided(known, UNSEEN, sources=sources), truth.spectra).mean()

    learnt = error_db(SourceSearch(CPU, 60))
    assert learnt < error_db(SourceSearch(CPU, 60, clouds=False)) - 4
    assert learnt < error_db(SourceSearch(CPU, 0)) - 2


def test_the_clouds_reach_the_fitted_model(monkeypatch):
    known, truth = with_shoulder(even_directions(70)), with_shoulder(UNSEEN)

    def error_db():
        field = fit(known, FitOptions(steps=500, width=16, threads=1)).field
        return e_db(field.spectra(UNSEEN), truth.spectra).mean()

    usual = error_db()
    monkeypatch.setattr(
        "hrtf_trainer.fitting.default_recipe",
        lambda *arguments: replace(default_recipe(*arguments), clouds=False, rough_terms=False),
    )
    assert usual < error_db() - 3


def test_each_band_takes_the_estimate_that_predicts_it_better():
    noise = np.random.default_rng(0).normal(size=(2, 300, 2, 2))
    first, second = (
        ComplexEstimate(errors * sizes + 0j, np.full((2, 2, 2), label, complex))
        for errors, sizes, label in zip(noise, ([0.1, 1], [1, 0.1]), (0, 1), strict=True)
    )
    values, frequencies = np.zeros((300, 2, 2), complex), np.array([1e3, 9e3])
    found = mixed(first, second, values, frequencies, fair=np.array([1, 0])).wanted
    np.testing.assert_allclose(found[:, 0], [[0, 1], [0, 1 / 3]], atol=0.06)
