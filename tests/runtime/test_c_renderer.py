"""How the C renderer sounds. The other test_c_*.py run it on other targets and under sanitizers."""

import ctypes.util
import json
import re
from dataclasses import replace
from functools import cache
from itertools import cycle

import numpy as np
import pytest
import soundfile
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import motion
from benchmarks.accuracy.motion import JUMP, in_c, measure, orbit, tone_gains
from benchmarks.common.c_renderer import SOURCE, CRenderer, StatusError, packed
from benchmarks.speed import c_renderer
from hrtf_export.graph.onnx_file import export_onnx
from hrtf_export.packing.pack import pack_file
from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.contract import AXES
from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from support.models import model_of, random_field, random_networks
from support.native import error_db, pure_delay_field, run
from support.paths import FIXTURES, ROOT
from support.signals import RATE, clicks_db, noise, tone
from support.tools import need

pytestmark = pytest.mark.toolchain

LEFT, RIGHT = np.array([0.2, 1, 0.1]), np.array([-0.3, -1, 0.4])
# Sources by layout: few enough for a filter each, or enough for buses and for several groups.
WAYS = [("compact", 2), ("compact", 60), ("bank", 60)]


@pytest.fixture(scope="module")
def files(tmp_path_factory, demo_onnx, compact_onnx):
    """A model by name, as ONNX Runtime's and as packed bytes."""
    folder, rng = tmp_path_factory.mktemp("render"), np.random.default_rng(1)
    fields = {
        "delay": pure_delay_field(),
        "odd": random_field(compact=True, taps=45, sample_rate=44100, widths=(30,)),
        "widths": random_field(widths=(1, 3, 24), depth=2, taps=200, sample_rate=96000),
        "trunk": replace(
            random_field(taps=256), bands=(random_networks(rng, 1, [3, 48, 97, 65, 516]),)
        ),
        "linear": replace(random_field(), bands=(random_networks(rng, 1, [3, 68]),)),
        "early": replace(random_field(), delay=random_networks(rng, 1, [3, 8, 2], scale=5e-5)),
    }

    @cache
    def find(name, axes="sofa"):
        path = {"bank": demo_onnx, "compact": compact_onnx}.get(name)
        if path is None:
            export_onnx(model_of(fields[name]), path := folder / f"{name}_{axes}.onnx", axes=axes)
        return HrtfModel(path), packed(path)

    return find


@pytest.fixture(params=WAYS, ids=lambda way: f"{way[0]}-{way[1]}")
def opened(request, library, files):
    """Opens renderers of one kind."""
    name, sources = request.param

    def open_one():
        renderer = CRenderer(library, files(name)[1], RATE, sources, 10**5)
        renderer.sources, renderer.model = sources, files(name)[0]
        return renderer

    return open_one


def block(renderer, signals, frames=None):
    """One block of {source: signal}."""
    return renderer.process([signals.get(i) for i in range(renderer.sources)], frames)


def with_tail(renderer, *pieces):
    return np.concatenate([*pieces, block(renderer, {}, renderer.tail)])


def still(opened, sound, direction, frames, start=0):
    """What one still sound gives in a renderer of its own."""
    renderer = opened()
    renderer.call("set_direction", 0, direction)
    heard = with_tail(renderer, block(renderer, {0: sound}))
    return np.pad(heard, ((start, frames), (0, 0)))[:frames]


def transfer(renderer, sources, frequencies_hz, rate):
    silence = [None] * sources
    taps = np.concatenate(
        [renderer.process([*silence[1:], [1.0]]), renderer.process(silence, renderer.tail)]
    )
    seconds = (np.arange(len(taps)) - renderer.latency) / rate
    return taps.T @ np.exp(-2j * np.pi * np.outer(seconds, frequencies_hz))


@pytest.mark.parametrize("sources", [1, 9])
@pytest.mark.parametrize("name", ["bank", "compact", "odd", "widths", "trunk", "linear", "early"])
def test_a_still_source_has_the_models_transfer_function(library, files, name, sources):
    model, data = files(name)
    hz = np.array(model.info.frequencies_hz)
    for rate in (model.info.sample_rate, 16000, 22050, 44100, 47999.5, 96000, 192000):
        renderer = CRenderer(library, data, rate, sources, 8192)
        assert renderer.latency <= rate / 1000
        bins = (hz >= 100) & (hz <= min(16e3, 0.363 * rate))
        limit = -55 if rate == model.info.sample_rate else -40 if rate >= 44100 else -25
        for direction in (LEFT, RIGHT, [1, 0.02, 0]):
            renderer.call("set_direction", sources - 1, direction)
            found = transfer(renderer, sources, hz[bins], rate)
            assert error_db(found, model.hrtf(direction)[:, bins]) < limit, rate


@pytest.mark.parametrize("sources", [1, 9])
@pytest.mark.parametrize("layout", ["bank", "compact"])
def test_it_plays_version_1_files(library, layout, sources):
    stored = json.loads((FIXTURES / "packed_v1.json").read_text())
    path = FIXTURES / f"packed_v1_{layout}.hrtf"
    renderer = CRenderer(library, path.read_bytes(), RATE, sources)
    for direction, taps in zip(stored["directions"], stored[path.name]["responses"], strict=True):
        renderer.call("set_direction", sources - 1, direction)
        hz, expected = np.fft.rfftfreq(len(taps[0]), 1 / 8000), np.fft.rfft(taps)
        assert error_db(transfer(renderer, sources, hz[:-1], RATE), expected[:, :-1]) < -40


def test_half_precision_reaches_the_buses(library, files, compact_onnx):
    model = files("compact")[0]
    renderer = CRenderer(library, packed(compact_onnx, half=True), RATE, 9)
    found = transfer(renderer, 9, model.info.frequencies_hz[:40], RATE)
    assert error_db(found, model.hrtf([1, 0, 0])[:, :40]) < -50


@pytest.mark.parametrize("sizes", [[1], [7], [256], [289], [0, 500, 3, 64, 1, 1111]], ids=str)
def test_still_sources_add_up_in_any_blocks(opened, sizes):
    renderer, sounds, last = opened(), [noise(1500, seed) for seed in (0, 1)], opened().sources - 1
    renderer.call("set_direction", 0, LEFT)
    renderer.call("set_direction", last, RIGHT)
    pieces, done, sizes = [], 0, cycle(sizes)
    while done < 1500:
        part = slice(done, done := done + next(sizes))
        pieces.append(block(renderer, {0: sounds[0][part], last: sounds[1][part]}))
    heard = with_tail(renderer, *pieces)
    expected = sum(
        still(opened, *pair, len(heard)) for pair in zip(sounds, (LEFT, RIGHT), strict=True)
    )
    assert error_db(heard, expected) < -100


def test_sounds_that_come_and_go_leave_each_other_alone(opened):
    """Each has its own span and path, so slots are freed, refilled and moved."""
    rng, count = np.random.default_rng(2), opened().sources
    spans = np.sort(rng.integers(0, 25, (count, 2)), axis=1) + np.array([0, 1])
    sounds = [noise(26 * 256, seed).reshape(-1, 256) for seed in range(count)]

    def render(sources):
        renderer, pieces = opened(), []
        for at in range(26):
            for i in sources:
                renderer.call(
                    "set_direction", i, from_azimuth_elevation(40 * i + i % 3 * 4 * at, i)
                )
            playing = {i: sounds[i][at] for i in sources if spans[i, 0] <= at < spans[i, 1]}
            pieces.append(block(renderer, playing, 256))
        return with_tail(renderer, *pieces)

    assert error_db(render(range(count)), sum(render([i]) for i in range(count))) < -90


@pytest.mark.parametrize(("turns", "frames"), [(0, 256), (0.25, 256), (1, 100), (1, 1000)])
def test_it_agrees_with_the_python_renderer(opened, turns, frames):
    ours, sounds = opened(), np.column_stack([noise(12000, seed) for seed in (0, 1)])
    theirs = Renderer(ours.model, sources=2)
    late = np.pad(sounds, ((ours.latency, 0), (0, 0)))
    heard, expected = [], []
    for start in range(0, 12000 - frames, frames):
        azimuths = np.array([30, -100]) + 360 * turns * start / RATE
        directions, part = from_azimuth_elevation(azimuths, 20), slice(start, start + frames)
        for source, direction in enumerate(directions):
            ours.call("set_direction", source, direction)
        heard.append(block(ours, dict(enumerate(sounds[part].T))))
        expected.append(theirs.process(late[part], directions))
    assert error_db(np.concatenate(heard), np.concatenate(expected)) < -30


@pytest.mark.parametrize("path", [orbit(1), orbit(8), JUMP], ids=lambda path: path.name)
@pytest.mark.parametrize(("name", "sources"), [("compact", 8), ("bank", 1)])
def test_motion_is_as_clean_as_in_python(library, files, name, sources, path):
    model, data = files(name)
    splatter, comb = measure(model, path, 256, in_c(library, data, sources))
    assert splatter < max(measure(model, path, 256)[0] + 3, -70)
    assert abs(comb or 0) < 0.2


@pytest.mark.parametrize("frames", [1, 100, 256, 1500])
@pytest.mark.parametrize("path", [orbit(8), JUMP], ids=lambda path: path.name)
def test_fast_motion_makes_no_comb_and_no_click(library, files, path, frames):
    model, data = files("delay")
    gains = tone_gains(model, replace(path, seconds=0.11), frames, 11900, in_c(library, data, 8))
    assert np.abs(20 * np.log10(np.abs(gains[100:]))).max() < 0.05
    assert motion.splatter_db(gains[100:], 1000, RATE) < -50


@pytest.mark.parametrize("turns", [1, 8])
@pytest.mark.parametrize("name", ["trunk", "compact"])
def test_buses_sound_as_a_filter_for_each_source_does(library, files, name, turns):
    model, data = files(name)
    azimuths, sound = 360 * turns * 256 / RATE * np.arange(25), noise(24 * 256)
    alone, bused = (in_c(library, data, n)(model, sound, 256, azimuths) for n in (1, 8))
    assert error_db(bused, alone) < -75


@pytest.mark.parametrize("steps", [7, 8])
def test_a_source_that_halts_is_exact_again(opened, steps):
    """A bank may have looked a step ahead when it stops."""
    renderer, sound = opened(), noise(16 * 256)
    pieces = []
    for at, piece in enumerate(sound.reshape(-1, 256)):
        renderer.call("set_direction", 0, from_azimuth_elevation(40 + min(at, steps), 0))
        pieces.append(block(renderer, {0: piece}))
    expected = still(opened, sound, from_azimuth_elevation(40 + steps, 0), len(sound))
    assert error_db(np.concatenate(pieces)[-512:], expected[-512:]) < -100


@pytest.mark.parametrize("start", [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1e-8, -1]])
def test_a_jump_to_the_opposite_direction_arrives_within_70_ms(opened, start):
    renderer, sound = opened(), noise(4000)
    renderer.call("set_direction", 0, start)
    pieces = [block(renderer, {0: sound[:100]})]
    renderer.call("set_direction", 0, -np.array(start))
    pieces += [block(renderer, {0: piece}) for piece in sound[100:].reshape(-1, 100)]
    expected = still(opened, sound, -np.array(start), 4000)
    assert error_db(np.concatenate(pieces)[3460:], expected[3460:]) < -100


@pytest.mark.parametrize("axes", AXES)
def test_the_head_turns_as_in_python(library, files, axes):
    model, data = files("odd", axes)
    quaternion, hz = np.array([1.0, -2, 0.5, 3]), model.info.frequencies_hz[:16]
    renderer, head = CRenderer(library, data, 44100), Rotation.from_quat(quaternion)
    renderer.call("set_orientation", quaternion)
    front = AXES[axes][:, 0]
    for direction, heard_at in [
        (None, head.inv().apply(front)),
        (LEFT, head.inv().apply(LEFT)),
        ([0, 0, 0], front),
    ]:
        if direction is not None:
            renderer.call("set_direction", 0, direction)
        assert error_db(transfer(renderer, 1, hz, 44100), model.hrtf(heard_at)[:, :16]) < -55


@pytest.mark.parametrize("gap", [None, np.zeros(1), np.zeros(200)], ids=["null", "short", "zeros"])
def test_a_new_sound_starts_in_place_and_the_old_tail_stays_in_its(opened, gap):
    renderer, first, second = opened(), noise(300), noise(300, 1)
    renderer.call("set_direction", 0, LEFT)
    pieces = [block(renderer, {0: first})]
    assert renderer.is_sounding(0)
    pieces.append(block(renderer, {0: gap}, 1 if gap is None else None))
    is_new = gap is None or len(gap) > 1
    assert renderer.is_sounding(0) != is_new
    renderer.call("set_direction", 0, RIGHT)
    heard = with_tail(renderer, *pieces, block(renderer, {0: second}))
    expected = still(opened, first, LEFT, len(heard))
    expected += still(opened, second, RIGHT, len(heard), 300 + len(pieces[1]))
    assert (error_db(heard, expected) < -100) == is_new


@pytest.mark.parametrize("frames", [1003, 1012, 1024])
def test_stopping_and_reusing_make_no_click(opened, frames):
    def cut(stops, next_sound=None):
        renderer = opened()
        renderer.call("set_direction", 0, LEFT)
        first = block(renderer, {0: tone(frames) + tone(frames, 310)})
        if stops:
            renderer.call("stop", 0)
        renderer.call("set_direction", 0, RIGHT)
        return with_tail(renderer, first, block(renderer, {0: next_sound}, 500))

    stopped, click = cut(True), np.eye(1, 500)[0]
    assert clicks_db(stopped) < -60 < -40 < clicks_db(cut(False))
    assert np.abs(stopped[frames + 480 :]).max() < 1e-3
    expected = stopped + still(opened, click, RIGHT, len(stopped), frames)
    assert error_db(cut(True, click), expected) < -100


def test_a_sound_can_fade_in(opened):
    renderer, sound = opened(), tone(2000)
    renderer.call("fade_in", 0)
    heard = np.concatenate([block(renderer, {}, 700), block(renderer, {0: sound})])
    expected = still(opened, sound, [1, 0, 0], 2700, 700)
    assert clicks_db(heard) < -60 < -35 < clicks_db(expected)
    assert error_db(heard[1500:], expected[1500:]) < -100


@pytest.mark.parametrize("frames", [10, 250])
def test_a_gain_holds_from_the_start_and_then_ramps(opened, frames):
    renderer, sound, gains = opened(), tone(6000), {0: 0.5, 1000: 0.0, 2500: 1.0, 2750: -2.0}
    pieces = []
    for start in range(0, 6000, frames):
        if start in gains:
            renderer.call("set_gain", 0, gains[start])
        pieces.append(block(renderer, {0: sound[start : start + frames]}))
    heard, unity = np.concatenate(pieces), still(opened, sound, [1, 0, 0], 6000)
    assert clicks_db(heard) < -70
    assert error_db(heard[:1000], 0.5 * unity[:1000]) < -100
    assert not heard[2200:2500].any()
    assert error_db(heard[3500:], -2 * unity[3500:]) < -100


@pytest.mark.parametrize("frames", [5, 500])
@pytest.mark.parametrize("call", [("set_gain", 0, 0.01), ("fade_in", 0)], ids=lambda call: call[0])
def test_a_sound_after_zeros_starts_at_its_own_level(opened, call, frames):
    """Many engines never pass NULL, and a sound may open with zeros."""
    used, fresh = opened(), opened()
    for piece in np.pad(noise(500), (0, 1000)).reshape(-1, frames):
        block(used, {0: piece})
    used.call(*call)
    fresh.call(*call)
    block(used, {0: np.zeros(frames)})
    assert error_db(block(used, {0: tone(900)}), block(fresh, {0: tone(900)})) < -100


def test_bad_numbers_harm_nothing(opened):
    def render(spoilt):
        renderer, sound = opened(), noise(600)
        sound[[0, 100, 200, 599]] = [np.nan, np.inf, -3e38, np.nan] if spoilt else 0
        renderer.call("set_direction", 0, LEFT)
        if spoilt:
            with pytest.raises(StatusError, match="direction is NaN"):
                renderer.call("set_direction", 0, [np.nan, 0, 0])
        return with_tail(renderer, block(renderer, {0: sound, 1: noise(600, 1)}))

    assert np.array_equal(render(True), render(False))


def test_a_model_of_separate_frequencies_is_refused(library, tmp_path):
    export_onnx(model_of(replace(random_field(), taps=None, sample_rate=None)), tmp_path / "m.onnx")
    with pytest.raises(StatusError, match="no impulse responses"):
        CRenderer(library, packed(tmp_path / "m.onnx"), RATE)


def test_the_manuals_example_circles_the_head(library, tmp_path, compact_onnx):
    manual = (ROOT / "docs" / "c-library.md").read_text(encoding="utf-8")
    (tmp_path / "circle.c").write_text(re.search(r"```c\n(.*?)```", manual, re.DOTALL)[1])
    pack_file(compact_onnx, tmp_path / "subject.h")
    links = ["-I", SOURCE / "include", library, f"-Wl,-rpath,{library.parent}", "-lm"]
    run("cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "circle.c", *links, cwd=tmp_path)
    run(tmp_path / "a.out", cwd=tmp_path)
    stereo, rate = soundfile.read(tmp_path / "circle.wav")
    assert (rate, len(stereo)) == (RATE, 4 * RATE)
    left_over_right = -np.diff(20 * np.log10(stereo.reshape(2, -1, 2).std(axis=1)))
    assert left_over_right[0] > 3 > -3 > left_over_right[1]


def test_the_benchmarks_run(library, compact_onnx, capsys):
    if ctypes.util.find_library("openal") is None:
        need("libopenal-dev")
    common = [str(compact_onnx), "--library", str(library), "--blocks"]
    c_renderer.main([*common, "1", "--sources", "8"])
    motion.main([*common, "2048"])
    printed = capsys.readouterr().out
    assert "| 8 | compact |" in printed
    assert "| jump, left to right | 2048 |" in printed
