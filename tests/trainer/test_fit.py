"""The default method on the built-in head, whose truth is known in every direction."""

import threading
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer import (
    FitError,
    FitOptions,
    HrtfWarning,
    InputError,
    condition,
    demo_head,
    fit,
    read_sofa,
)
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.delay.arrivals import onsets_seconds
from hrtf_trainer.measurements.metrics import decibels, e_db, ild_db, itd_seconds, score
from hrtf_trainer.methods.default import task_for
from hrtf_trainer.model.field import Networks
from hrtf_trainer.training.layouts import as_bands, interleaved, parts_of
from hrtf_trainer.training.loop import PartTraining
from hrtf_trainer.training.recipe import default_recipe

UNSEEN = demo_head(even_directions(211))
BRIEF = FitOptions(steps=12, threads=1, device="cpu")


def small_head(directions=40):
    toward = even_directions(directions) if np.isscalar(directions) else directions
    return demo_head(toward, sample_rate=16000, taps=48)


@pytest.fixture(params=["demo_fit", "compact_fit"])
def fitted(request):
    return request.getfixturevalue(request.param)


def test_unseen_directions_come_out_right(fitted):
    scores = score(HrtfModel(onnx_bytes(fitted)).hrtf(UNSEEN.directions), UNSEEN)
    assert scores.lsd_db < 0.5
    assert scores.ild_db < 0.15
    assert scores.itd_microseconds < 8
    assert scores.e_db < -23


def test_responses_are_silent_before_their_onset(fitted):
    energy = np.fft.irfft(fitted.field.spectra(UNSEEN.directions)) ** 2
    early = np.arange(128) / 48000 < onsets_seconds(UNSEEN)[..., None] - 0.25e-3
    assert 10 * np.log10(np.mean((energy * early).sum(-1) / energy.sum(-1))) < -33


def test_the_bass_is_right_down_to_dc(fitted):
    errors = e_db(fitted.field.spectra(UNSEEN.directions), UNSEEN.spectra)
    assert errors[:4].max() < -30


def test_a_split_filter_starts_early_and_its_delay_is_not_negative(fitted):
    field = fitted.field
    split = replace(UNSEEN, spectra=field.spectra(UNSEEN.directions, split_delay=True))
    assert field.delays_seconds(even_directions(5000)).min() >= 0
    np.testing.assert_allclose(onsets_seconds(split), field.lead_seconds, atol=60e-6)


@pytest.mark.parametrize(
    ("axes", "left"),
    [("sofa", [0, 1, 0]), ("unity", [-1, 0, 0]), ("unreal", [0, -1, 0]), ("godot", [-1, 0, 0])],
)
def test_a_source_on_the_left_is_louder_and_earlier_there(fitted, axes, left):
    model = HrtfModel(onnx_bytes(fitted, axes=axes))
    sides = [left, np.negative(left)]
    assert (ild_db(model.hrtf(sides), 128) * [1, -1] > 5).all()
    assert (itd_seconds(model.hrir(sides), 48000) * [1, -1] > 500e-6).all()
    assert (np.diff(model.delay(sides))[:, 0] * [1, -1] > 500e-6).all()


@pytest.mark.parametrize("compact", [False, True])
def test_the_same_seed_gives_the_same_bytes(compact):
    first, again, other = (
        fit(small_head(), replace(BRIEF, compact=compact, seed=seed, threads=2))
        for seed in (5, 5, 6)
    )
    assert onnx_bytes(first) == onnx_bytes(again)
    assert not np.array_equal(first.field.bands[0].weights[1], other.field.bands[0].weights[1])


def test_the_default_sizes_for_256_taps():
    head = demo_head(even_directions(12), taps=256)
    bank, compact = (fit(head, replace(BRIEF, steps=1, compact=c)) for c in (False, True))
    assert bank.field.network_count == 8 * 129
    many = replace(compact, measurements=demo_head(even_directions(800), taps=256))
    assert len(onnx_bytes(many)) <= 256_000


class DeviceWatch(TorchDispatchMode):
    """Records where, and in which type, every operation's tensors are."""

    def __init__(self):
        super().__init__()
        self.seen = set()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        tensors = [x for x in tree_leaves((args, result)) if isinstance(x, torch.Tensor)]
        self.seen |= {(x.device.type, x.dtype) for x in tensors}
        return result


@pytest.mark.parametrize("compact", [False, True])
def test_a_step_stays_on_the_device_in_float32(compact):
    """The meta device holds no values, so any look at one from the host would raise."""
    head = small_head()
    recipe = default_recipe(FitOptions(quality="quick", compact=compact), head)
    part = parts_of(recipe, 4096)[-1]
    assert recipe.physics_weights[part.bins].any()
    training = PartTraining(
        task_for(head, recipe), part, np.random.default_rng(0), torch.device("meta")
    )
    with DeviceWatch() as watch:
        training.step(0)
        training.step(9)
    assert {device for device, _ in watch.seen} == {"meta"}
    assert {kind for _, kind in watch.seen if kind.is_floating_point} == {torch.float32}


@pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA device here")
def test_a_gpu_is_taken_and_fits_as_well():
    model = fit(demo_head(), FitOptions(steps=250))
    assert model.device == "cuda"
    assert score(model.field.spectra(UNSEEN.directions), UNSEEN).lsd_db < 0.5


def test_a_missing_gpu_is_named(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(InputError, match=r"no cuda device.*--device cpu"):
        fit(small_head(), FitOptions(device="cuda"))


def test_progress_reaches_its_total_on_the_calling_thread():
    calls = []
    fit(small_head(), BRIEF, progress=lambda *c: calls.append((*c, threading.current_thread())))
    done, totals, threads = zip(*calls, strict=True)
    assert list(done) == sorted(done)
    assert set(totals) == {done[-1]}
    assert set(threads) == {threading.current_thread()}


def test_an_interruption_stops_every_worker_and_restores_torch():
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    before = threading.active_count(), torch.get_num_threads()
    with pytest.raises(KeyboardInterrupt):
        fit(small_head(), FitOptions(quality="quick", steps=10**7, threads=3), progress=interrupt)
    assert (threading.active_count(), torch.get_num_threads()) == before


@pytest.mark.parametrize("step_size", [1e30, 5], ids=["overflow", "finite"])
def test_divergence_is_an_error(monkeypatch, step_size):
    def reckless(*arguments):
        return replace(default_recipe(*arguments), steps=12, step_size=step_size, guide=False)

    monkeypatch.setattr("hrtf_trainer.fitting.default_recipe", reckless)
    with pytest.raises(FitError, match="diverged"):
        fit(small_head())


def test_a_model_that_loses_measured_detail_is_warned_of():
    head = demo_head(even_directions(300), taps=48, sample_rate=24000)
    options = FitOptions(quality="quick", compact=True, threads=1)
    with pytest.warns(HrtfWarning, match="lost detail.*neighbouring measurement.*--width"):
        fit(head, replace(options, width=1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit(head, replace(options, width=24))


def test_a_denser_set_gets_wider_networks_unless_a_width_is_given():
    def widest(count, **options):
        return default_recipe(FitOptions(**options), small_head(count)).widths.max()

    assert widest(100) < widest(1000) < widest(2500)
    assert widest(2500, width=5) == 5


@pytest.mark.parametrize("bins", [9, 25, 131])
def test_chained_bins_are_put_back_in_order(bins):
    recipe = replace(default_recipe(FitOptions(), small_head()), widths=np.full(bins, 2), chain=4)

    def labelled(some):
        labels = (1000 * np.arange(4)[:, None, None] + 2 * some[:, None] + [0, 1]).astype("f4")
        return Networks((labels.reshape(-1, 1, 1),), (labels.reshape(-1, 1),))

    parts = parts_of(recipe, 18)
    assert min(part.chain for part in parts) > 1
    (band,) = as_bands([interleaved([labelled(link.bins) for link in p.links()]) for p in parts])
    np.testing.assert_array_equal(band.biases[0], labelled(np.arange(bins)).biases[0])
    for part in parts:
        for below, above in pairwise(part.links()):
            (start,) = above.continued([torch.from_numpy(labelled(below.bins).biases[0])])
            np.testing.assert_array_equal(start, labelled(above.bins - 1).biases[0])


@pytest.mark.parametrize("factor", [0, np.nan])
def test_nothing_to_fit_is_an_error(factor):
    head = small_head()
    with pytest.raises(InputError, match="silent or not finite"):
        fit(replace(head, spectra=head.spectra * factor), BRIEF)


@pytest.mark.parametrize("compact", [False, True])
def test_exact_zeros_stay_silent_and_harm_nothing(compact):
    head = small_head()
    head.spectra[..., 0] = head.spectra[..., -6:] = 0
    model = fit(head, replace(BRIEF, steps=150, compact=compact))
    found = model.field.spectra(head.directions)
    assert decibels(found[..., [0, -5, -1]]).max() < -60
    assert e_db(found, head.spectra)[1:-6].max() < -18


@pytest.mark.parametrize(
    "directions",
    [[[0, 1, 0]], [[1, 0, 0], [-1, 0, 0]], [[1, 0.3, 0], [0, 1, 0], [-1, 0.5, 0.3]]],
    ids=["one", "two", "one side"],
)
def test_the_fewest_directions_still_give_a_head(directions):
    model = fit(small_head(directions), replace(BRIEF, steps=80))
    scores = score(model.field.spectra(UNSEEN.directions), small_head(UNSEEN.directions))
    assert scores.itd_microseconds < 70
    assert scores.lsd_db < 8


def test_a_real_head_is_fitted_closely(real_data):
    head = condition(read_sofa(real_data / "hrtf" / "pp40_HRIRs_measured.sofa"))
    model = HrtfModel(onnx_bytes(fit(head, FitOptions(quality="quick", steps=450))))
    scores = score(model.hrtf(head.directions), head)
    assert scores.lsd_db < 2.5
    assert scores.itd_microseconds < 25
