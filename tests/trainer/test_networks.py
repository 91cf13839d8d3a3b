"""The closed forms that replace autograd, against autograd."""

import numpy as np
import pytest
import torch

from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.training import losses
from hrtf_trainer.training.batches import stratified_batches
from hrtf_trainer.training.networks import (
    backward,
    forward,
    layer_gradient,
    to_arrays,
    with_derivatives,
    xavier_layers,
)


def layers_and_points(sizes):
    rng = np.random.default_rng(0)
    layers = [
        layer.double() + 0.3 * torch.from_numpy(rng.normal(size=layer.shape))
        for layer in xavier_layers(5, sizes, rng)
    ]
    return layers, torch.from_numpy(rng.normal(size=(5, 7, 3)))


def plainly(layers, points):
    for index, layer in enumerate(layers):
        points = (points.tanh() if index else points) @ layer[:, :-1] + layer[:, -1:]
    return points


SHAPES = [[3, 6, 1], [3, 15, 15, 15, 1], [3, 4, 9, 5, 8, 3]]


@pytest.mark.parametrize("sizes", SHAPES)
def test_the_closed_form_laplacian_equals_autograds(sizes):
    layers, points = layers_and_points(sizes)
    found = with_derivatives(layers, points)
    values = plainly(layers, points.requires_grad_())
    torch.testing.assert_close(found.value, values.mT)
    for output in range(sizes[-1]):
        (gradient,) = torch.autograd.grad(values[..., output].sum(), points, create_graph=True)
        laplacian = sum(
            torch.autograd.grad(gradient[..., axis].sum(), points, retain_graph=True)[0][..., axis]
            for axis in range(3)
        )
        torch.testing.assert_close(torch.stack(found.gradient, -1)[:, output], gradient)
        torch.testing.assert_close(found.laplacian[:, output], laplacian)


@pytest.mark.parametrize("sizes", SHAPES)
def test_the_backward_pass_equals_autograds(sizes):
    layers, points = layers_and_points(sizes)
    values = forward(layers, points)
    found = map(layer_gradient, values, backward(layers, values, values[-1].cos()))
    leaves = [layer.clone().requires_grad_() for layer in layers]
    expected = torch.autograd.grad(plainly(leaves, points).sin().sum(), leaves)
    torch.testing.assert_close(list(found), list(expected))


def test_plain_arrays_compute_what_the_tensors_do():
    layers, points = layers_and_points(SHAPES[-1])
    expected = plainly(layers, points[:1]).permute(1, 0, 2).flatten(1)
    np.testing.assert_allclose(to_arrays(layers)(points[0].numpy()), expected, atol=1e-5)


def test_the_data_slopes_are_those_of_the_stated_loss():
    generator = torch.Generator().manual_seed(0)
    target, error = torch.randn(2, 400, dtype=torch.complex128, generator=generator)
    estimate = (target + 0.3 * error).requires_grad_()
    power = target.abs() ** 2
    level_error = 0.5 * torch.log((estimate.abs() ** 2 + losses.NULL_DEPTH * power) / power)
    assert 0.2 < (level_error.abs() < losses.LEVEL_KNEE).float().mean() < 0.8
    huber = torch.nn.functional.smooth_l1_loss(
        level_error, torch.zeros_like(power), beta=losses.LEVEL_KNEE, reduction="none"
    )
    square = (estimate - target).abs() ** 2 / (power + losses.QUIET_POWER)
    loss = 0.7 * 2 * (torch.sqrt(1 + 30 * square) - 1) / 30 + 1.3 * huber
    (expected,) = torch.autograd.grad(loss.sum(), estimate)
    parts = [(values.detach().real, values.detach().imag) for values in (estimate, target)]
    torch.testing.assert_close(torch.complex(*losses.data_slopes(*parts, 0.7, 1.3, 30)), expected)


def test_batches_follow_the_shares_and_cover_the_sphere():
    directions = even_directions(200)
    shares = np.where(directions[:, 0] > 0, 3.0, 1.0) * (directions[:, 2] > -0.5)
    rows = stratified_batches(directions, shares, 2000, 32, np.random.default_rng(0))
    seen = np.bincount(rows.ravel(), minlength=200) / rows.size
    np.testing.assert_allclose(seen, shares / shares.sum(), rtol=0.03)
    # Independent draws would scatter by 2.8.
    assert np.std((directions[rows, 1] > 0).sum(axis=1)) < 1.5
