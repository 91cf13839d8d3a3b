"""Tone corrections, measured here by zero-padded transforms and not by the code under test."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from hrtf_trainer import HrtfWarning, InputError, condition, demo_head, read_sofa
from hrtf_trainer.acoustics.coverage import area_shares
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation
from hrtf_trainer.measurements.conditioning import rms_level
from hrtf_trainer.measurements.playback import corrected_like, tone_faults, unfiltered

RATE = 48000
EQUALIZE = {"equalize": "diffuse-field"}
PEAK, POLES = signal.iirpeak(3000, 2, fs=RATE)
CANAL = signal.tf2sos(POLES + 4 * PEAK, POLES)  # 14 dB more at 3 kHz


def through(head, sections):
    return replace(head, spectra=np.fft.rfft(signal.sosfilt(sections, head.impulse_responses())))


def measured(directions=None, corner_hz=150, order=2, taps=1024):
    """The built-in head with an ear canal, as a small loudspeaker would give it."""
    loudspeaker = signal.butter(order, corner_hz, "highpass", fs=RATE, output="sos")
    return through(demo_head(directions, taps=taps), np.vstack([loudspeaker, CANAL]))


def at(head, hz):
    seconds = np.arange(head.taps) / head.sample_rate
    return head.impulse_responses() @ np.exp(-2j * np.pi * np.outer(seconds, hz))


def field_db(head, hz):
    power = np.mean(np.abs(at(head, hz)) ** 2, axis=1)
    return 10 * np.log10(area_shares(head.directions) @ power)


def span_db(head):
    return np.ptp(field_db(head, np.geomspace(300, 14e3, 400)))


def bass_range_db(head):
    """How far from the level at 400 Hz the bass strays, also between the bins."""
    levels = field_db(head, np.arange(20, 401, 5))
    return np.abs(levels - levels[-1]).max()


def bass_delay_errors(head):
    """In seconds, between the ears at 100 Hz, against the built-in head."""
    ours, true = (at(h, [100])[..., 0] for h in (head, demo_head(taps=512)))
    return np.abs(np.angle(ours[:, 0] / ours[:, 1] * true[:, 1] / true[:, 0])) / (2 * np.pi * 100)


def filter_db(after, before):
    return 20 * np.log10(np.abs(after.spectra[0, 0] / before.spectra[0, 0]))


def test_equalising_is_one_causal_filter_that_flattens_the_field():
    head = condition(measured())
    flat = condition(head, **EQUALIZE)
    assert span_db(head) > 12
    assert span_db(flat) < 1.5
    change = flat.spectra / head.spectra
    np.testing.assert_allclose(change, np.broadcast_to(change[0, 0], change.shape), rtol=1e-9)
    for response in (change[0, 0], 1 / change[0, 0]):  # minimum phase: so is its inverse
        energy = np.fft.irfft(response) ** 2
        assert energy[len(energy) // 2 :].sum() < 1e-3 * energy.sum()


def test_a_crowd_of_directions_and_a_hole_hardly_move_the_filter():
    even = even_directions(400)
    crowd = from_azimuth_elevation(
        *np.random.default_rng(0).uniform((80, 60), (100, 70), (800, 2)).T
    )
    heads = [demo_head(d) for d in (even, np.vstack([even[even[:, 2] > -0.6], crowd]))]
    first, second = (filter_db(condition(head, **EQUALIZE), head) for head in heads)
    assert np.abs(first - second)[heads[0].frequencies_hz < 14e3].max() < 1.5


def test_the_boost_is_bounded_and_ends_with_the_measured_band():
    notch = signal.tf2sos(*signal.iirnotch(5000, 1, fs=RATE))
    low_pass = signal.ellip(8, 0.5, 70, 11e3, fs=RATE, output="sos")
    head = condition(through(measured(), np.vstack([notch, low_pass])))
    gains, hz = filter_db(condition(head, **EQUALIZE), head), head.frequencies_hz
    assert 5 < gains.max() <= 15.01
    assert gains[(hz > 12e3) | (hz < 250)].max() <= 0.01


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(("corner_hz", "order"), [(100, 2), (200, 2), (120, 4), (300, 1)])
@pytest.mark.parametrize("taps", [128, 255, 1024])
def test_the_new_bass_is_flat_keeps_the_delay_and_does_not_ring(polarity, corner_hz, order, taps):
    raw = measured(corner_hz=corner_hz, order=order)
    head = condition(replace(raw, spectra=polarity * raw.spectra), taps=taps)
    full = condition(head, taps=taps, extend_bass=True)
    if not full.corrections.bass_crossover_hz:
        assert taps < 1024  # only a short cut can fill the bass by itself
        assert abs(np.diff(field_db(head, [40, 400]))) <= 2
        return
    assert bass_range_db(full) < 1.5

    assert bass_delay_errors(full).mean() < 50e-6  # a head's own falls toward the crossover
    above = head.frequencies_hz >= full.corrections.bass_crossover_hz
    np.testing.assert_allclose(abs(full.spectra[..., above]), abs(head.spectra[..., above]))

    energy = np.mean(full.impulse_responses() ** 2, axis=(0, 1))
    assert energy[-taps // 8 :].sum() + energy[:4].sum() < 1e-3 * energy.sum()


def test_the_crossover_follows_the_loudspeaker():
    low, high = (
        condition(measured(corner_hz=hz), taps=1024, extend_bass=True).corrections.bass_crossover_hz
        for hz in (70, 200)
    )
    assert 70 < low < 200 < high < 500


def test_the_new_bass_is_not_joined_to_noise():
    head = condition(measured())
    hz, random = head.frequencies_hz, np.random.default_rng(0)
    rumble = np.exp(2j * np.pi * random.random(head.spectra.shape))
    full = condition(
        replace(head, spectra=head.spectra * np.where((hz > 0) & (hz < 500), rumble, 1) * (hz > 0)),
        extend_bass=True,
    )
    assert bass_delay_errors(full).max() < 200e-6


def test_treble_that_rings_before_the_onset_does_not_spoil_the_bass():
    head = measured(corner_hz=400, taps=256)
    late = np.pad(head.impulse_responses(), ((0, 0), (0, 0), (48, 0)))[..., :256]
    whistle = signal.windows.tukey(48) * np.sin(2 * np.pi * 18e3 / RATE * np.arange(48))
    ringing = late.copy()
    ringing[::2, :, :48] += 0.4 * np.abs(late[::2]).max(axis=-1, keepdims=True) * whistle
    clean, rung = (
        at(condition(replace(head, spectra=np.fft.rfft(each)), extend_bass=True), [40, 100, 200])
        for each in (late, ringing)
    )
    assert np.abs(rung / clean - 1).max() < 0.1


def test_good_bass_is_left_as_it_is():
    head = demo_head()
    np.testing.assert_array_equal(condition(head, extend_bass=True).spectra, head.spectra)


def test_playback_is_all_three_and_is_not_done_twice():
    played = condition(measured(), playback=True)
    spelt = condition(measured(), extend_bass=True, normalize=True, **EQUALIZE)
    np.testing.assert_array_equal(played.spectra, spelt.spectra)
    assert rms_level(played) == pytest.approx(1)
    np.testing.assert_allclose(condition(played, playback=True).spectra, played.spectra)
    assert (tone_faults(measured()), tone_faults(played)) == ("thin and coloured", "")


@pytest.mark.parametrize(("rate", "taps"), [(16000, None), (44100, 64), (192000, None)])
def test_playback_at_other_rates_and_lengths(rate, taps):
    played = condition(measured(), sample_rate=rate, taps=taps, playback=True)
    assert np.ptp(field_db(played, np.geomspace(300, min(14e3, 0.4 * rate), 300))) < 4
    assert bass_range_db(played) < 2.5


def test_the_record_repeats_and_undoes_the_correction():
    head = condition(measured())
    played = condition(head, extend_bass=True, **EQUALIZE)
    again = corrected_like(head, played.corrections)
    np.testing.assert_allclose(again.spectra, played.spectra, atol=1e-9)
    above = head.frequencies_hz >= played.corrections.bass_crossover_hz
    np.testing.assert_allclose(unfiltered(played).spectra[..., above], head.spectra[..., above])


def test_a_few_directions_keep_their_notches_and_get_a_warning():
    head = demo_head([[1, 0, 0]])
    with pytest.warns(HrtfWarning, match="too few directions"):
        flat = condition(head, **EQUALIZE)
    assert span_db(flat) > 0.7 * span_db(head)


def test_refusals():
    head = demo_head()
    with pytest.raises(InputError, match="give diffuse-field"):
        condition(head, equalize="free-field")
    with pytest.raises(InputError, match="leave out --playback"):
        condition(replace(head, taps=None, sample_rate=None), playback=True)


@pytest.mark.parametrize("taps", [None, 128])
@pytest.mark.parametrize(
    "name",
    [
        "mit_kemar_normal_pinna",
        "ari_hrtf_c_nh898",
        "ari_dtf_nh4",
        "cipic_012",
        "pp40_HRIRs_measured",
    ],
)
def test_real_heads(real_data, name, taps):
    played = condition(read_sofa(real_data / "hrtf" / f"{name}.sofa"), taps=taps, playback=True)
    assert span_db(played) < 4
    assert bass_range_db(played) < 2.5
