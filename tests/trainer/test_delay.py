"""The delay of heads whose onsets mislead."""

from dataclasses import replace

import numpy as np
import pytest

from hrtf_trainer import FitOptions, demo_head
from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation
from hrtf_trainer.delay.alignment import lateness_seconds
from hrtf_trainer.delay.arrivals import onsets_seconds, plausible_onsets_seconds
from hrtf_trainer.delay.network import estimate_arrivals
from hrtf_trainer.training.recipe import default_recipe
from hrtf_trainer.training.targets import targets_for

PROBES = even_directions(200)


def late_head(count):
    head = demo_head(even_directions(count), taps=192)
    return replace(head, spectra=head.spectra * carrier(np.array(0.7e-3), head.frequencies_hz))


def ringing(head):
    """Treble that comes 0.6 ms early, and is loud only from above."""
    band = np.exp(-0.5 * ((head.frequencies_hz - 17500) / 1000) ** 2)
    loudness = 6 * np.maximum(head.directions[:, 2], 0)[:, None, None]
    early = loudness * band * carrier(np.array(-0.6e-3), head.frequencies_hz)
    return replace(head, spectra=head.spectra * (1 + early))


@pytest.mark.parametrize("count", [12, 300])
def test_treble_that_rings_early_does_not_move_the_delay(count):
    clean = late_head(count)
    assert np.std(onsets_seconds(ringing(clean)) - onsets_seconds(clean)) > 200e-6
    np.testing.assert_array_equal(plausible_onsets_seconds(clean), onsets_seconds(clean))
    assert (
        np.std(estimate_arrivals(ringing(clean), PROBES) - estimate_arrivals(clean, PROBES)) < 25e-6
    )


def test_the_lead_grows_to_hold_early_ringing():
    def delay_of(head):
        recipe = replace(default_recipe(FitOptions(), head), guide=False)
        return targets_for(head, recipe, None).delay

    clean = late_head(100)
    usual, longer = delay_of(clean), delay_of(ringing(clean))
    assert usual.lead_seconds == pytest.approx(0.25e-3)
    assert 0.6e-3 < longer.lead_seconds < 1e-3
    assert longer.network(even_directions(5000)).min() >= 0
    arrivals = [delay.network(PROBES) + delay.lead_seconds for delay in (usual, longer)]
    assert np.abs(np.subtract(*arrivals)).mean() < 50e-6


@pytest.mark.parametrize(
    "directions",
    [even_directions(400), from_azimuth_elevation(np.arange(0, 360, 4), 0)],
    ids=["sphere", "one plane"],
)
def test_neighbours_show_each_responses_lateness(directions):
    head = demo_head(directions)
    delays = onsets_seconds(head)
    jitter = np.random.default_rng(0).normal(0, 30e-6, delays.shape)
    shaken = replace(head, spectra=head.spectra * carrier(jitter, head.frequencies_hz))
    found = lateness_seconds(shaken, delays) - lateness_seconds(head, delays)
    assert np.std(found - jitter) < 0.3 * np.std(jitter)
