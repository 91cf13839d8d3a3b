from dataclasses import replace

import numpy as np
import pytest

from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.conditioning import condition, spectra_at
from support.sofa_files import error_db, file_spectra, head, noted

pytestmark = pytest.mark.filterwarnings("error")


def of_responses(responses, rate=48000):
    taps = responses.shape[-1]
    return replace(
        head(),
        spectra=np.fft.rfft(responses),
        frequencies_hz=np.fft.rfftfreq(taps, 1 / rate),
        sample_rate=float(rate),
        taps=taps,
    )


def padded(before, after):
    return np.pad(head().impulse_responses(), [(0, 0), (0, 0), (before, after)])


def seven_bins():
    return replace(
        head(),
        spectra=head().spectra[..., 5:40:5],
        frequencies_hz=head().frequencies_hz[5:40:5],
        sample_rate=None,
        taps=None,
    )


@pytest.mark.parametrize("taps", [127, 256])
def test_by_default_a_short_set_is_untouched(taps):
    assert condition(head(taps=taps)) is head(taps=taps)


@pytest.mark.parametrize(("rate", "taps"), [(16000, 88), (44100, 256), (48000, 256), (96000, 512)])
def test_by_default_a_long_set_is_cut_to_about_6_ms(rate, taps):
    long = head(sample_rate=rate, taps=600)
    got = condition(long)
    assert (got.sample_rate, got.taps) == (rate, taps)
    assert error_db(got, long) < -35


@pytest.mark.parametrize(
    ("old", "new"),
    [(48000, 44100), (44100, 48000), (48000, 16000), (16000, 192000), (192000, 22050)],
)
def test_resampling_keeps_level_and_delay(old, new):
    truth = head(sample_rate=old, taps=round(old * 5e-3))
    got = condition(truth, sample_rate=new)
    assert got.sample_rate == new
    assert 5e-3 <= got.taps / new < 5.6e-3
    np.testing.assert_allclose(got.frequencies_hz, np.fft.rfftfreq(got.taps, 1 / new))
    # The head's own ringing ahead of its onset is cut.
    assert error_db(got, truth, 0.4 * min(old, new)) < -35


@pytest.mark.parametrize("rate", [44100, 96000])
def test_resampling_is_exact_where_nothing_is_cut(rate):
    roomy = of_responses(padded(40, 88))
    assert error_db(condition(roomy, sample_rate=rate), roomy, 18000) < -70


def test_resampling_neither_aliases_nor_images():
    seconds = np.arange(256) / 48000
    burst = np.hanning(256) ** 2 * np.sin(2 * np.pi * 12000 * seconds)
    with_burst = of_responses(padded(0, 128) + 0.2 * burst)
    assert error_db(condition(with_burst, sample_rate=16000), head(), 6400) < -35
    up = condition(head(), sample_rate=96000)
    assert np.abs(up.spectra[..., up.frequencies_hz > 26000]).max() < 3e-3


def test_responses_that_start_at_once_keep_their_ringing():
    abrupt = np.zeros((60, 2, 128))
    abrupt[:, 0, 0], abrupt[:, 1, 20] = 1, 0.5
    got = condition(of_responses(abrupt), sample_rate=44100)
    assert got.removed_delay_seconds < 0
    assert error_db(got, of_responses(abrupt), 18000) < -35


def test_more_taps_add_silence():
    np.testing.assert_allclose(
        condition(head(), taps=201).impulse_responses(), padded(0, 73), atol=1e-12
    )


@pytest.mark.parametrize("rate", [None, 44100])
def test_a_long_flight_time_is_cut_and_recorded(rate):
    late = of_responses(padded(1000, 920))
    got = condition(late, sample_rate=rate)
    assert got.taps == 256
    assert noted(got, "common delay was removed")
    assert error_db(got, head(), 18000, delay_seconds=1000 / 48000) < -40
    assert np.abs(got.impulse_responses()).argmax(-1).max() < 100


def test_the_cut_fades_and_reports_the_energy_lost():
    responses = padded(0, 384)
    tail = np.sqrt((responses**2).sum(-1, keepdims=True) / 4000)
    responses[..., 128:] = tail
    got = condition(of_responses(responses))
    kept = got.impulse_responses()
    fade = kept[0, 0, -33:] / tail[0, 0]
    assert fade[0] == pytest.approx(1)
    assert np.all(np.diff(fade) < 0)
    assert fade[-1] < 0.01
    lost = 1 - (kept**2).sum(-1) / (responses**2).sum(-1)
    assert noted(got, f"lost {lost.mean():.2%} of a response's energy on average")


def test_a_large_loss_is_a_warning():
    with pytest.warns(HrtfWarning, match="larger --taps"):
        condition(of_responses(padded(0, 384) + 0.6 * padded(300, 84)))


def test_too_few_taps_for_the_interaural_delay_say_how_many_will_do():
    with pytest.raises(InputError, match=r"give --taps \d+ or more") as caught:
        condition(head(), taps=32)
    needed = int(str(caught.value).split()[-3])
    assert error_db(condition(head(), taps=needed), head()) < -10


@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_normalising_gives_one_level_and_records_the_gain(level):
    scaled = replace(head(), spectra=head().spectra * level)
    got = condition(scaled, normalize=True)
    band = (got.frequencies_hz >= 200) & (got.frequencies_hz <= 6000)
    assert np.mean(np.abs(got.spectra[..., band]) ** 2) == pytest.approx(1)
    np.testing.assert_allclose(got.spectra / got.gain, scaled.spectra)


def test_an_unusual_level_is_kept_and_said():
    quiet, loud = (replace(head(), spectra=head().spectra * level) for level in (1e-4, 3e4))
    assert noted(condition(quiet), "--normalize")
    np.testing.assert_array_equal(condition(quiet).spectra, quiet.spectra)
    with pytest.warns(HrtfWarning, match="dangerously loud"):
        np.testing.assert_array_equal(condition(loud).spectra, loud.spectra)


@pytest.mark.parametrize(
    ("name", "value"),
    [("sample_rate", value) for value in (0, 48, 15999, 192001, np.nan)]
    + [("taps", value) for value in (0, -5, 15, 2049, 100.5, np.nan)],
)
def test_impossible_options_are_named(name, value):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        condition(head(), **{name: value})


def test_separate_frequencies_have_a_level_but_no_rate():
    assert condition(seven_bins(), normalize=True).gain < 1
    with pytest.raises(InputError, match="leave out --sample-rate and --taps"):
        condition(seven_bins(), taps=64)


def test_spectra_at_any_frequency():
    hz = [0, 123.4, 9999, 24000]
    np.testing.assert_allclose(spectra_at(head(), hz), file_spectra(head(), hz), atol=1e-10)
    with pytest.raises(InputError, match="higher sample rate"):
        spectra_at(head(), [24001])
    np.testing.assert_array_equal(spectra_at(seven_bins(), [3750]), head().spectra[..., 10:11])
    with pytest.raises(InputError, match="only 7 separate frequencies"):
        spectra_at(seven_bins(), [1000])
