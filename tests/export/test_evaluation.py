from dataclasses import replace

import numpy as np
import pytest

from hrtf_export.evaluation.holdout import run_trial, split
from hrtf_export.evaluation.scoring import evaluate
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation, nearest
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.conditioning import condition, spectra_at
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.measurements.metrics import score
from support.models import model_of, random_field

pytestmark = pytest.mark.filterwarnings("error::hrtf_trainer.errors.HrtfWarning")

FITTED = model_of(random_field(compact=True))
INFO = HrtfModel(onnx_bytes(FITTED)).info
HEAD = demo_head(even_directions(40), taps=256)
DOUBLE_DB = 20 * np.log10(2)


class Perfect(HrtfModel):
    """Stands for a fit without error, so that any error found is the evaluation's own."""

    def __init__(self, head, trained=slice(None)):
        self._head = head
        self._info = replace(
            INFO,
            frequencies_hz=tuple(head.frequencies_hz),
            sample_rate=head.sample_rate,
            taps=head.taps,
            gain=head.gain,
            removed_delay_seconds=head.removed_delay_seconds,
            trained_directions=head.directions[trained],
        )

    @property
    def info(self):
        return self._info

    def hrtf(self, direction, distance=None):
        return self._head.spectra[nearest(self._head.directions, direction)[0]]


def only_at(frequencies_hz):
    hz = np.array(frequencies_hz, float)
    spectra = spectra_at(HEAD, hz)
    return replace(HEAD, spectra=spectra, frequencies_hz=hz, sample_rate=None, taps=None)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"output": "hrir", "axes": "unity"},
        {"split_delay": True, "axes": "godot"},
        {"output": "hrir", "split_delay": True, "axes": "unreal"},
    ],
)
def test_export_options_do_not_change_the_scores(options):
    truth = replace(FITTED.measurements, spectra=FITTED.measurements.spectra * 1.25)
    scores = evaluate(onnx_bytes(FITTED, **options), truth).overall.scores
    assert scores.lsd_db == pytest.approx(20 * np.log10(1.25), abs=0.01)
    assert scores.e_db == pytest.approx(20 * np.log10(0.25 / 1.25), abs=0.01)


@pytest.mark.parametrize("samples", [-60, -42, -36, -30, 150, 190, 200, 215])
def test_a_common_delay_changes_no_interaural_delay(samples):
    shifted = replace(HEAD, spectra=np.fft.rfft(np.roll(HEAD.impulse_responses(), samples, -1)))
    for model, reference in ((shifted, HEAD), (HEAD, shifted)):
        with pytest.warns(HrtfWarning, match="earlier|later"):
            result = evaluate(Perfect(model), reference)
        assert result.overall.scores.itd_microseconds < 3


def test_trained_and_unseen_directions_are_scored_apart():
    spectra = HEAD.spectra.copy()
    spectra[30:, 0] *= 2
    result = evaluate(Perfect(HEAD, slice(30)), replace(HEAD, spectra=spectra))
    assert (result.trained.count, result.unseen.count, result.overall.count) == (30, 10, 40)
    assert result.trained.scores.lsd_db == pytest.approx(0, abs=1e-9)
    assert result.unseen.scores.lsd_db == pytest.approx(DOUBLE_DB / 2)
    assert result.unseen.scores.ild_db == pytest.approx(DOUBLE_DB)
    assert result.overall.scores.ild_db == pytest.approx(DOUBLE_DB / 4)
    assert result.unseen.level_error_db == pytest.approx(DOUBLE_DB / np.sqrt(2))


def test_a_late_ear_is_an_itd_error_of_that_size():
    late = np.zeros((40, 2))
    late[:, 1] = 3 / 48000
    truth = replace(HEAD, spectra=HEAD.spectra * carrier(late, HEAD.frequencies_hz))
    assert evaluate(Perfect(HEAD), truth).overall.scores.itd_microseconds == pytest.approx(62.5)


def test_an_error_shows_in_its_own_band_only():
    inside = (HEAD.frequencies_hz > 4000) & (HEAD.frequencies_hz <= 8000)
    truth = replace(HEAD, spectra=HEAD.spectra / np.where(inside, 1.1, 1.001))
    bands = {band.low_hz: band.e_db for band in evaluate(Perfect(HEAD), truth).overall.bands}
    assert bands.pop(4000) == pytest.approx(-20)
    assert list(bands.values()) == pytest.approx([-60] * 6)


def test_gain_and_removed_delay_are_undone_on_both_sides():
    def stored(gain, samples):
        advance = carrier(np.array(-samples / 48000), HEAD.frequencies_hz)
        spectra = HEAD.spectra * gain * advance
        return replace(HEAD, spectra=spectra, gain=gain, removed_delay_seconds=samples / 48000)

    assert evaluate(Perfect(stored(30, 12)), stored(0.5, 3)).overall.scores.e_db < -100


@pytest.mark.parametrize(
    "options",
    [
        {"sample_rate": 16000},
        {"sample_rate": 44100, "normalize": True},
        {"sample_rate": 96000, "taps": 401},
        {"taps": 512},
    ],
)
def test_another_rate_or_length_is_no_error(options):
    scores = evaluate(Perfect(condition(HEAD, **options)), HEAD).overall.scores
    assert scores.e_db < -35
    assert max(scores.lsd_db, scores.ild_db) < 0.2
    assert scores.itd_microseconds < 5


def test_bins_that_a_slow_model_lacks_do_not_dilute_its_error():
    slow = condition(HEAD, sample_rate=16000)
    result = evaluate(Perfect(replace(slow, spectra=slow.spectra * 1.5)), HEAD)
    assert 6500 < result.frequencies_hz[-1] <= 8000
    assert result.overall.scores.lsd_db == pytest.approx(20 * np.log10(1.5), abs=0.05)


def test_a_short_filter_is_charged_for_what_it_lacks():
    echo = 1 + 0.5 * carrier(np.array(128 / 48000), HEAD.frequencies_hz)
    short = Perfect(demo_head(HEAD.directions, taps=128))
    assert evaluate(short, replace(HEAD, spectra=HEAD.spectra * echo)).overall.scores.lsd_db > 4


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (only_at([30, 1234, 5678]), None),
        (None, only_at([30, 1234, 5678])),
        (only_at([30, 900, 1234, 5678]), only_at([30, 1234, 5678, 7000])),
    ],
)
def test_separate_frequencies_are_compared_where_both_have_them(ours, theirs):
    result = evaluate(Perfect(ours or HEAD), theirs or HEAD).overall
    assert [band.low_hz for band in result.bands] == [30, 1234, 5678]
    assert result.scores.e_db < -100
    assert result.scores.itd_microseconds is None


def test_no_common_frequency_is_refused():
    with pytest.raises(InputError, match="no frequency in common"):
        evaluate(Perfect(only_at([1000])), only_at([2000]))


def test_a_common_offset_is_counted_and_pointed_out():
    early = HEAD.spectra * carrier(np.array(-24 / 48000), HEAD.frequencies_hz) / 10
    with pytest.warns(HrtfWarning, match="20 dB louder and 0.50 ms later"):
        result = evaluate(Perfect(HEAD), replace(HEAD, spectra=early))
    assert result.overall.scores.lsd_db == pytest.approx(20)


def test_nearest_neighbour_uses_trained_measurements_only():
    model, unseen = Perfect(HEAD, slice(None, None, 2)), HEAD.select(np.arange(1, 40, 2))
    closest = np.argmax(unseen.directions @ HEAD.directions[::2].T, axis=1)
    assert evaluate(model, HEAD).nearest.scores == score(HEAD.spectra[::2][closest], unseen)
    partial = evaluate(model, unseen)
    assert (partial.trained, partial.nearest, partial.unseen.count) == (None, None, 20)


def test_the_split_is_seeded_and_of_the_size_asked_for():
    directions = even_directions(200)
    kept, held = split(directions, 0.1, seed=4)
    assert (kept.sum(), held.sum(), (kept & held).sum()) == (180, 20, 0)
    assert np.array_equal(held, split(directions, 0.1, seed=4)[1])
    assert not np.array_equal(held, split(directions, 0.1, seed=5)[1])


def test_near_copies_are_never_on_both_sides():
    azimuths = np.arange(0, 360, 6.0)
    directions = from_azimuth_elevation(np.concatenate([azimuths, azimuths + 0.3]), 0)
    kept, held = split(directions, 0.2, seed=0)
    assert nearest(directions[kept], directions[held])[1].min() > 5


def test_the_trial_scores_exactly_the_directions_that_its_fit_did_not_get():
    directions = even_directions(50)
    exact = replace(
        FITTED.measurements, directions=directions, spectra=FITTED.field.spectra(directions)
    )
    held = split(directions, 0.2, seed=1)[1]
    head = replace(exact, spectra=exact.spectra * np.where(held, 2, 1)[:, None, None])
    given = []

    def fit(known):
        given.append(known.directions)
        return replace(FITTED, measurements=known)

    trial = run_trial(head, 0.2, 1, fit)
    assert np.array_equal(given[0], directions[~held])
    assert trial.model.count == trial.nearest.count == 10
    assert trial.model.scores.lsd_db == pytest.approx(DOUBLE_DB, abs=0.01)
