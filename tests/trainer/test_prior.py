"""Population priors, on built-in heads of many sizes."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest

from hrtf_runtime import HrtfModel
from hrtf_trainer import (
    FitOptions,
    InputError,
    condition,
    demo_head,
    fit,
    learn_prior,
    load_prior,
    prior_bytes,
)
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation
from hrtf_trainer.measurements.metrics import score
from hrtf_trainer.prior.membership import includes
from support.commands import BRIEF, files_in, tiny_head, write_head
from support.commands import hrtf as hrtf
from support.models import guided
from support.paths import FIXTURES

FIXTURE = FIXTURES / "prior_v1.npz"
THREE = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
SIZES = np.linspace(0.85, 1.15, 8)
TRUTH = demo_head(even_directions(97), size=1.08)


@pytest.fixture(scope="module")
def prior():
    return learn_prior(demo_head(size=size) for size in SIZES)


def below_nyquist(found, truth):
    """That one bin's level is an accident of its phase, and would swamp the rest."""
    return score(np.concatenate([found[..., :-1], truth.spectra[..., -1:]], axis=-1), truth)


def scores_with(prior, known, truth=TRUTH):
    return below_nyquist(guided(known, truth.directions, prior), truth)


def test_three_directions_are_enough_with_a_prior(prior):
    known = demo_head(THREE, size=1.08)
    alone, helped = scores_with(None, known), scores_with(prior, known)
    assert helped.lsd_db < 1.5 < 3 < alone.lsd_db
    assert helped.ild_db < 0.2 < alone.ild_db
    assert helped.itd_microseconds < 8 < alone.itd_microseconds


def test_a_hole_is_filled(prior):
    above = demo_head([d for d in even_directions(500) if d[2] > 0], size=1.08)
    below = TRUTH.select(TRUTH.directions[:, 2] < -0.4)
    assert scores_with(prior, above, below).lsd_db < 0.7 * scores_with(None, above, below).lsd_db


def test_subjects_may_differ_in_grid_rate_and_level():
    heads = [
        demo_head(even_directions(120 + 15 * index), size=size, sample_rate=rate, taps=taps)
        for index, (size, (rate, taps)) in enumerate(
            zip(SIZES, [(48000, 128), (96000, 256), (44100, 200), (48000, 512)] * 2, strict=True)
        )
    ]
    heads[0] = heads[0].select(heads[0].directions[:, 2] > -0.5)
    mixed = learn_prior(
        replace(head, spectra=head.spectra * 10.0 ** (index - 4))
        for index, head in enumerate(heads)
    )
    slow = {"size": 1.08, "sample_rate": 32000, "taps": 96}
    truth = demo_head(TRUTH.directions, **slow)
    assert scores_with(mixed, demo_head(THREE, **slow), truth).lsd_db < 1.6


def test_bins_above_a_priors_band_are_left_alone():
    narrow = learn_prior(tiny_head(size=size) for size in SIZES)
    assert narrow.frequencies_hz[-1] == pytest.approx(8000, abs=200)
    known, treble = demo_head(THREE, size=1.08), TRUTH.frequencies_hz > 8200
    helped, alone = (np.abs(guided(known, TRUTH.directions, p)) for p in (narrow, None))
    # Only the broadband level difference carries over.
    assert np.ptp(20 * np.log10(helped / alone)[..., treble], axis=-1).max() < 0.01


def test_another_equalisation_is_absorbed(prior):
    def equalised(head):
        gain_db = 30 + 8 * np.sin(head.frequencies_hz / 900)
        return replace(head, spectra=head.spectra * 10 ** (gain_db / 20))

    known, truth = equalised(demo_head(even_directions(12), size=1.08)), equalised(TRUTH)
    assert scores_with(prior, known, truth).lsd_db < 0.7 * scores_with(None, known, truth).lsd_db


@pytest.mark.parametrize("count", [19, 100, 300])
def test_a_prior_of_quite_other_heads_does_no_harm(count):
    upside_down = learn_prior(
        replace(head, directions=head.directions * [-1, 1, -1])
        for head in (demo_head(size=0.7 * size) for size in SIZES)
    )
    known = demo_head(even_directions(count), size=1.08)
    misled, alone = scores_with(upside_down, known), scores_with(None, known)
    assert misled.lsd_db < alone.lsd_db + 0.1
    assert misled.itd_microseconds < alone.itd_microseconds + 5


def test_separate_frequencies_take_a_prior(prior):
    def few(head):
        spectra, frequencies = head.spectra[..., 5:45:8], head.frequencies_hz[5:45:8]
        return replace(
            head, spectra=spectra, frequencies_hz=frequencies, taps=None, sample_rate=None
        )

    known, truth = few(demo_head(THREE, size=1.08)), few(TRUTH)
    assert scores_with(prior, known, truth).lsd_db < 0.6 * scores_with(None, known, truth).lsd_db


def test_a_large_population_is_reduced_to_fit(prior, monkeypatch):
    monkeypatch.setattr("hrtf_trainer.prior.learning._MOST_VALUES", 4 * 300 * 131)
    reduced = learn_prior(demo_head(size=size) for size in SIZES)
    assert (len(reduced.sources), len(reduced.levels_db.deviations)) == (8, 4)
    variances = [np.mean(p.levels_db.deviations.astype(float) ** 2) for p in (reduced, prior)]
    assert variances[0] == pytest.approx(variances[1], rel=0.05)


@pytest.mark.parametrize("compact", [False, True])
def test_the_model_is_the_same_kind_and_size(prior, compact):
    known = demo_head(THREE, size=1.08, sample_rate=16000, taps=48)
    truth = demo_head(TRUTH.directions, size=1.08, sample_rate=16000, taps=48)
    options = FitOptions(steps=150, compact=compact, threads=1)
    helped, alone = (fit(known, options, prior=p).field for p in (prior, None))
    assert [b.parameter_count for b in helped.bands] == [b.parameter_count for b in alone.bands]
    helped_lsd, alone_lsd = (
        below_nyquist(f.spectra(truth.directions), truth).lsd_db for f in (helped, alone)
    )
    assert helped_lsd < alone_lsd


def test_a_few_directions_of_a_priors_subject_give_it_away(prior):
    def few(size):
        head = demo_head(size=size).select([3, 70, 140])
        return condition(head, sample_rate=44100, normalize=True)

    assert includes(prior, few(SIZES[2]))
    assert not includes(prior, few(SIZES[2:4].mean()))
    assert not includes(prior, demo_head(THREE, size=SIZES[2:4].mean()))


def test_a_priors_subject_is_known_under_its_tone_corrections(prior):
    played = condition(demo_head(size=SIZES[2]), playback=True)
    assert includes(prior, played)
    assert includes(learn_prior([played, TRUTH, demo_head()]), demo_head(size=SIZES[2]))


def test_the_papers_method_refuses_a_prior(prior):
    with pytest.raises(InputError, match="no guide"):
        fit(tiny_head(), FitOptions(method="paper"), prior=prior)


def test_a_file_gives_back_the_same_prior(prior, tmp_path):
    (tmp_path / "prior.npz").write_bytes(prior_bytes(prior))
    assert prior_bytes(load_prior(tmp_path / "prior.npz")) == prior_bytes(prior)


def test_a_version_1_file_opens_whole():
    """It holds `tiny_head(40, size=size)` for sizes 0.9, 1 and 1.1."""
    old = load_prior(FIXTURE)
    assert [(s.name, s.licence) for s in old.sources] == [("built-in head", "MIT")] * 3
    assert old.levels_db.deviations.shape == (3, 80, 47)
    known = demo_head(THREE, sample_rate=16000, taps=48, size=1.05)
    scores = scores_with(old, known, tiny_head(40, size=1.05))
    assert scores.lsd_db < 1
    assert scores.itd_microseconds < 15


def archive(**changes):
    file, arrays = io.BytesIO(), {**np.load(FIXTURE), **changes}
    np.savez(file, **{name: value for name, value in arrays.items() if value is not None})
    return file.getvalue()


def flipped():
    data = bytearray(FIXTURE.read_bytes())
    data[len(data) // 2] ^= 0xFF
    return data


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: b"", "not a prior"),
        (lambda: FIXTURE.read_bytes()[:-200], "cut short"),
        (flipped, "damaged"),
        (lambda: archive(hrtf_prior_version=None), "another kind"),
        (lambda: archive(hrtf_prior_version=2), "version 2.*upgrade"),
        (lambda: archive(levels_db_mean=None), "damaged"),
        (lambda: archive(levels_db_mean=np.zeros((80, 3))), "wrong shape"),
        (lambda: archive(itd_microseconds_mean=np.full((80, 1), np.nan)), "not finite"),
        (lambda: archive(sources=np.array([{}], object)), "damaged"),
        (lambda: archive(sources=np.frombuffer(json.dumps([1]).encode(), np.uint8)), "damaged"),
    ],
)
def test_any_other_file_is_explained(tmp_path, content, words):
    (tmp_path / "odd.npz").write_bytes(content())
    with pytest.raises(InputError, match=f"odd.npz.*{words}"):
        load_prior(tmp_path / "odd.npz")


def test_the_command_skips_bad_files_and_its_prior_is_used(hrtf, tmp_path):
    for name, size in zip("abc", (0.9, 1, 1.1), strict=True):
        write_head(
            tmp_path / "heads" / f"{name}.sofa", tiny_head(size=size), License="CC BY\x1b[2J"
        )
    (tmp_path / "heads" / "copy.sofa").write_bytes((tmp_path / "heads" / "a.sofa").read_bytes())
    (tmp_path / "heads" / "text.sofa").write_text("not a head")
    ring = demo_head(from_azimuth_elevation(np.arange(0, 360, 20), 0), sample_rate=16000, taps=48)
    write_head(tmp_path / "heads" / "ring.sofa", ring)

    code, out, err = hrtf("prior", "heads", "-o", "prior.npz")
    assert code == 0
    assert "3 heads; 3 files skipped" in out
    assert "\x1b" not in out
    skipped = [line for line in err.splitlines() if line.startswith("skipped")]
    for line, words in zip(skipped, ("copy of a.sofa", "only 18 directions", "text"), strict=True):
        assert words in line
    assert [s.name for s in load_prior("prior.npz").sources] == ["a.sofa", "b.sofa", "c.sofa"]

    for subject, warned in (("ring", False), ("b", True)):
        arguments = (f"heads/{subject}.sofa", "--prior", "prior.npz", "-o", "out.onnx", *BRIEF)
        code, _, err = hrtf("export", *arguments)
        assert (code, "prior's own subjects" in err) == (0, warned)
    assert "CC BY" in HrtfModel("out.onnx").info.prior_credit


@pytest.mark.parametrize(
    ("output", "words"), [("p.npz", "at least 2"), ("heads/a.sofa", ".npz"), ("no/p.npz", "folder")]
)
def test_the_command_refuses_and_writes_nothing(hrtf, tmp_path, output, words):
    write_head(tmp_path / "heads" / "a.sofa")
    assert words in hrtf("prior", "heads", "-o", output, "--quiet").refusal()
    assert files_in(tmp_path) == ["heads/a.sofa"]
