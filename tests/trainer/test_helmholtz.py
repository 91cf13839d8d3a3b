"""The physics term, and the published method."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from hrtf_export import export_onnx
from hrtf_runtime import HrtfModel
from hrtf_trainer import FitOptions, demo_head, fit
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, even_directions
from hrtf_trainer.delay.network import delay_through
from hrtf_trainer.measurements.metrics import e_db
from hrtf_trainer.methods.default import task_for
from hrtf_trainer.methods.paper import (
    data_losses,
    fit_published,
    published_order,
    published_recipe,
    published_width,
)
from hrtf_trainer.training.helmholtz import PhysicsTerm, delay_slopes
from hrtf_trainer.training.layouts import Part
from hrtf_trainer.training.loop import train
from hrtf_trainer.training.losses import CarrierPhase, helmholtz_residual
from hrtf_trainer.training.networks import (
    Derivatives,
    from_arrays,
    to_arrays,
    with_derivatives,
    xavier_layers,
)
from hrtf_trainer.training.recipe import default_recipe, published_radius_metres

PAPER_HZ = 44100 / 256 * np.arange(12, 85, 12)


def differentiated(function, points):
    points = points.clone().requires_grad_()
    value = function(points)
    (gradient,) = torch.autograd.grad(value.sum(), points, create_graph=True)
    second = [
        torch.autograd.grad(gradient[:, i].sum(), points, retain_graph=True) for i in range(3)
    ]
    return Derivatives(value, list(gradient.T), sum(s[:, i] for i, (s,) in enumerate(second)))


def residual_size(true_wavenumber, wavenumber):
    """Of a point source's field, split into a curved carrier and what that leaves."""

    def phase(points):
        return 3 * points[:, 0] * points[:, 1] + torch.sin(2 * points[:, 2]) + points[:, 0] ** 2

    def envelope(points):
        distance = (points - torch.tensor([2.0, 0.5, -1.0])).norm(dim=1)
        return torch.exp(1j * (phase(points) - true_wavenumber * distance)) / distance

    points = torch.from_numpy(even_directions(50))
    parts = helmholtz_residual(
        differentiated(lambda p: envelope(p).real, points),
        differentiated(lambda p: envelope(p).imag, points),
        CarrierPhase(*differentiated(phase, points)[1:]),
        torch.tensor(wavenumber),
    )
    return torch.complex(*parts).abs().max().item()


def test_the_residual_vanishes_on_an_exact_solution_and_only_there():
    assert residual_size(7.0, 7.0) < 1e-12
    assert residual_size(7.0, 6.0) > 0.1


def plane_wave_slopes(radius_metres):
    grid = even_directions(2000)
    ears = radius_metres * np.array([[0, 1, 0], [0, -1, 0]])
    arrivals = 1e-3 - grid @ ears.T / SPEED_OF_SOUND
    return delay_slopes(delay_through(grid, arrivals, 48000).network)


def test_a_plane_waves_delay_is_continued_as_a_plane_wave():
    derivatives = plane_wave_slopes(0.09).derivatives * SPEED_OF_SOUND / 0.09
    np.testing.assert_allclose(derivatives[:, 0, :3], np.tile([0, -1, 0], (2048, 1)), atol=0.04)
    assert np.abs(derivatives[..., 3]).mean() < 0.1


def test_the_term_leaves_a_plane_wave_alone_and_pulls_on_a_wrong_speed():
    part, rng = Part(np.arange(2), (8, 8), compact=False), np.random.default_rng(0)
    constant = part.start(rng)
    constant[-1][:, :-1], constant[-1][:, -1] = 0, 1

    def pull(radius_metres):
        slopes, frequencies = plane_wave_slopes(radius_metres), np.array([6e3, 12e3])
        term = PhysicsTerm(part, slopes, frequencies, np.ones(2), 16, rng, torch.device("cpu"))
        return term.gradients(constant, 0)[-1][:, -1].abs().max()

    assert pull(0.09) < 0.01 < 0.5 < pull(0.045)


def test_a_huge_residual_does_not_swamp_the_gradient():
    part, rng = Part(np.arange(1), (8, 8), compact=False), np.random.default_rng(0)
    slopes, (*hidden, last) = plane_wave_slopes(0.09), part.start(rng)
    term = PhysicsTerm(part, slopes, np.array([500.0]), np.ones(1), 16, rng, torch.device("cpu"))
    large, huge = (term.gradients([*hidden, last * gain], 0)[0].norm() for gain in (100, 10_000))
    assert huge < 2 * large


def two_bins():
    head, bins = demo_head(even_directions(24)), [8, 16]
    spectra, frequencies = head.spectra[..., bins], head.frequencies_hz[bins]
    return replace(head, spectra=spectra, frequencies_hz=frequencies, sample_rate=None, taps=None)


def test_the_term_reaches_the_default_methods_weights():
    head = two_bins()
    recipe = default_recipe(FitOptions(steps=200), head)
    task = task_for(head, recipe)

    def trained(factor):
        weighted = replace(recipe, physics_weights=factor * recipe.physics_weights)
        return train(replace(task, recipe=weighted), 0, torch.device("cpu"), 1, None)

    def residual(band, frequencies):
        part = Part(np.arange(len(frequencies)), (), compact=False)
        rng, weights = np.random.default_rng(0), np.ones(len(frequencies))
        term = PhysicsTerm(
            part, task.delay_slopes, frequencies, weights, 256, rng, torch.device("cpu")
        )
        return term.loss(from_arrays(band), 0)

    # Not zero, which would skip the term and so draw other random numbers.
    faint, usual, strong = (trained(factor)[0] for factor in (1e-20, 1, 1e4))
    assert np.abs(usual.weights[1] - faint.weights[1]).max() > 1e-3
    frequencies = head.frequencies_hz[: faint.count // 8]
    assert residual(strong, frequencies) < 0.5 * residual(faint, frequencies)


def test_the_term_reaches_the_published_methods_weights():
    head = two_bins()
    recipe = published_recipe(FitOptions(method="paper", steps=200), head.frequencies_hz)

    def residual(recipe):
        (band,) = fit_published(head, recipe, np.random.default_rng(0), torch.device("cpu")).bands
        points = torch.tensor(even_directions(200), dtype=torch.float32)
        found = with_derivatives(from_arrays(band), points.expand(band.count, -1, -1))
        metres = published_radius_metres(head.frequencies_hz)
        k = np.tile(np.repeat(2 * np.pi * head.frequencies_hz * metres / SPEED_OF_SOUND, 2), 4)
        return np.mean(
            (found.laplacian.numpy()[:, 0] / k[:, None] ** 2 + found.value.numpy()[:, 0]) ** 2
        )

    assert residual(recipe) < 0.7 * residual(replace(recipe, losses=data_losses))


def test_the_published_sizes():
    assert published_width(PAPER_HZ).tolist() == [5, 6, 7, 9, 11, 13, 15]
    assert published_order(PAPER_HZ).tolist() == [9, 12, 13, 17, 21, 25, 29]
    assert published_width(np.array([0.0, 400, 2999, 3000, 6000, 6001])).tolist() == [
        1,
        1,
        6,
        6,
        6,
        7,
    ]
    assert published_radius_metres(np.array([3000.0, 3001])).tolist() == [0.2, 0.09]
    network = to_arrays(xavier_layers(1, [3, 15, 15, 15, 1], np.random.default_rng(0)))
    assert network.parameter_count == 556


@pytest.mark.parametrize(("settings", "shape"), [({}, (4, 3)), ({"depth": 2, "width": 5}, (3, 5))])
def test_the_published_method_learns_and_keeps_the_contract(tmp_path, settings, shape):
    def few_bins(head):
        bins = [1, 3]
        spectra, frequencies = head.spectra[..., bins], head.frequencies_hz[bins]
        return replace(
            head, spectra=spectra, frequencies_hz=frequencies, sample_rate=None, taps=None
        )

    known, truth = few_bins(demo_head()), few_bins(demo_head(even_directions(77)))
    model = fit(known, FitOptions(method="paper", steps=300, threads=1, **settings))
    (band,) = model.field.bands
    assert (len(band.weights), band.weights[0].shape[2]) == shape
    export_onnx(model, tmp_path / "paper.onnx")
    loaded = HrtfModel(tmp_path / "paper.onnx")
    assert loaded.info.networks == 16
    assert not loaded.delay(truth.directions).any()
    assert e_db(loaded.hrtf(truth.directions), truth.spectra)[0] < -4
