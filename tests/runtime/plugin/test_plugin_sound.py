"""What each host hears from the plugin."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.contract import AXES
from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from support.native import error_db
from support.plugin import (
    ffmpeg_words,
    left_over_right_db,
    lv2_filter,
    noise,
    settings,
    through,
    turn,
)

pytestmark = pytest.mark.toolchain

each_host = pytest.mark.parametrize("host", ["pedalboard", "lv2apply", "ffmpeg", "clap"])
each_suffix = pytest.mark.parametrize("suffix", ["hrtf", "onnx"])
SOUND = noise(9000)
LATENCY = 48
# The C and Python renderers agree at the model's bins, and differ a little between them.
AS_PYTHON_DB = -30


def aligned(host, heard, expected, latency=LATENCY):
    """Only pedalboard takes the latency off."""
    return (heard[:-latency] if host == "pedalboard" else heard[latency:]), expected[:-latency]


def in_python(models, sound, direction, metres):
    renderer = Renderer(HrtfModel(models["onnx"]))
    return renderer.process(sound, direction @ AXES["unity"].T, distance=metres) / max(1, metres)


@each_host
def test_the_built_in_head_is_louder_and_earlier_in_the_near_ear(hosts, host):
    for azimuth in (90, -90):
        heard = getattr(hosts, host)(SOUND, azimuth=azimuth)
        near, far = heard.T[:: np.sign(azimuth)]
        assert left_over_right_db(heard) * np.sign(azimuth) > 3
        assert 25 < np.correlate(far, near, "full").argmax() - (len(near) - 1) < 40


@each_host
@each_suffix
def test_every_control_does_what_python_does(hosts, models, host, suffix):
    controls = {"azimuth": 70, "elevation": -25, "yaw": -40, "pitch": 30, "roll": 55, "gain": -9}
    head = Rotation.from_euler("ZYX", [-40, -30, 55], degrees=True)
    direction = head.inv().apply(from_azimuth_elevation(70, -25).reshape(3))
    for metres in (0.2, 4):
        heard = getattr(hosts, host)(SOUND, model=models[suffix], distance=metres, **controls)
        expected = in_python(models, SOUND, direction, metres) * 10 ** (-9 / 20)
        assert error_db(*aligned(host, heard, expected)) < AS_PYTHON_DB


@pytest.mark.parametrize(
    ("turned", "same"),
    [
        ({"yaw": 90}, {"azimuth": -90}),
        ({"pitch": 90}, {"elevation": -90}),
        ({"roll": 90, "elevation": 90}, {"azimuth": 90}),
        ({"azimuth": 270, "gain": 1e9}, {"azimuth": -90, "gain": 24}),
        ({"azimuth": "nan", "distance": -1}, {"distance": 0.1}),
    ],
    ids=str,
)
def test_signs_and_values_out_of_range(hosts, models, turned, same):
    heard = (hosts.lv2apply(SOUND / 100, model=models["hrtf"], **c) for c in (turned, same))
    assert error_db(*heard) < -80


@each_host
@each_suffix
def test_other_rates(hosts, models, host, suffix):
    for rate in (22050, 44100, 96000, 192000):
        sound = np.float32(np.sin(np.arange(6000) * 2 * np.pi * 1500 / rate) * np.hanning(6000)) / 9
        heard = getattr(hosts, host)(sound, rate, models[suffix], azimuth=90)
        gains = HrtfModel(models["onnx"]).hrtf(azimuth=90, distance=1)[:, 4]  # at 1500 Hz
        turns = (np.arange(6000)[:, None] / rate * 1500) + np.angle(gains) / (2 * np.pi)
        expected = np.abs(gains) * np.sin(2 * np.pi * turns) * np.hanning(6000)[:, None] / 9
        assert error_db(*aligned(host, heard, expected, rate // 1000)) < -20, rate


@each_suffix
def test_the_size_of_blocks_does_not_matter(hosts, models, suffix):
    sound, model = noise(20000), models[suffix]
    whole = hosts.clap(sound, model=model, azimuth=45)
    sizes = [1, 2, 63, 0, 64, 1000, 8193, 10677]
    for kind in ("clap", "lv2"):
        lines = ["offline", "azimuth 45", *(f"play {size}" for size in sizes)]
        done = hosts.script(kind, sound, lines, model=model)
        assert done.latency == LATENCY
        assert error_db(done.sound, whole) < -80
    plugin = hosts.vst3(model)
    turn(plugin, azimuth=45)
    for size in (7, 512, 16384):
        assert error_db(through(plugin, sound, buffer_size=size)[:-LATENCY], whole[LATENCY:]) < -80
        graph = f"asetnsamples=n={size}:p=0,{lv2_filter(azimuth=45)}"
        assert error_db(hosts.command(ffmpeg_words(graph), sound, model=model), whole) < -80


@each_suffix
@pytest.mark.parametrize("host", ["pedalboard", "ffmpeg", "clap", "lv2"])
def test_an_offline_render_follows_automation_block_by_block(hosts, models, host, suffix):
    """A host that did not wait for ONNX Runtime would be many blocks ahead of it."""
    frames, model = 480, models[suffix]
    path = [{"azimuth": 3 * step - 90, "distance": 0.9 - step / 100} for step in range(60)]
    blocks = noise(len(path) * frames).reshape(-1, frames)

    def render():
        if host == "pedalboard":
            plugin, heard = hosts.vst3(model), []
            for controls, block in zip(path, blocks, strict=True):
                turn(plugin, **controls)
                heard.append(through(plugin, block, reset=False))
            return np.concatenate(heard)
        if host == "ffmpeg":
            commands = ";".join(
                f"{max(0, step - 0.5) / 100} lv2 {line}"
                for step, controls in enumerate(path)
                for line in settings(controls)
            )
            graph = f"asetnsamples=n={frames},asendcmd='{commands}',{lv2_filter()}"
            return hosts.command(ffmpeg_words(graph), blocks.ravel(), model=model)
        lines = [line for controls in path for line in (*settings(controls), f"play {frames}")]
        return hosts.script(host, blocks.ravel(), ["offline", *lines], model=model).sound

    renderer = Renderer(HrtfModel(models["onnx"]))
    expected = [renderer.process(b, **controls) for controls, b in zip(path, blocks, strict=True)]
    heard = render()
    assert error_db(heard[LATENCY:], np.concatenate(expected)[:-LATENCY]) < AS_PYTHON_DB
    assert np.array_equal(heard, render())


def test_instances_keep_apart_in_pedalboard(hosts, models):
    places = {None: 90, models["hrtf"]: -60, models["onnx"]: 150}
    plugins = {model: hosts.vst3(model) for model in places}
    heard = {model: [] for model in places}
    for model, plugin in plugins.items():
        turn(plugin, azimuth=places[model])
    for block in SOUND.reshape(9, -1):
        for model, plugin in plugins.items():
            heard[model].append(through(plugin, block, reset=False))
    for model, azimuth in places.items():
        alone = hosts.clap(SOUND, model=model, azimuth=azimuth)
        assert error_db(np.concatenate(heard[model]), alone) < -80


@each_suffix
def test_instances_keep_apart_in_ffmpeg(hosts, models, suffix):
    azimuths, model = (90, -20), models[suffix]
    one, other = (lv2_filter(azimuth=azimuth) for azimuth in azimuths)
    graph = f"asplit[a][b];[a]{one}[c];[b]{other}[d];[c][d]amix=normalize=0"
    alone = sum(hosts.clap(SOUND, model=model, azimuth=azimuth) for azimuth in azimuths)
    assert error_db(hosts.command(ffmpeg_words(graph), SOUND, model=model), alone) < -80


def test_the_two_inputs_are_averaged_and_a_nan_does_no_harm(hosts):
    plugin = hosts.vst3()
    both = through(plugin, SOUND)
    for gains in ([[2], [0]], [[0], [2]]):
        assert error_db(plugin(np.float32(gains * SOUND), 48000).T, both) < -80
    spoiled = through(plugin, np.r_[np.nan, np.inf, SOUND[2:]])
    assert error_db(spoiled, both) < -60


@each_suffix
@pytest.mark.parametrize(
    ("kind", "restart"), [("clap", "restart 48000"), ("clap", "reset"), ("lv2", "restart 48000")]
)
def test_a_restart_leaves_no_tail_and_starts_at_the_new_place(hosts, models, kind, restart, suffix):
    lines = ["offline", "azimuth 90", "play 9000", restart, "azimuth -90", "play 9000"]
    again = hosts.script(kind, SOUND, lines, model=models[suffix]).sound[9000:]
    assert error_db(again, hosts.clap(SOUND, model=models[suffix], azimuth=-90)) < -80
