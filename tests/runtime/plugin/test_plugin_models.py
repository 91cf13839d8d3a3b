"""Choosing a model, swapping it, keeping it with a project, and files that cannot be played."""

import locale
import shutil

import numpy as np
import pytest

from support import signals
from support.native import error_db, run
from support.paths import ROOT
from support.plugin import (
    COMPILE,
    PROGRAMS,
    URI,
    Hosts,
    ffmpeg_words,
    lv2_filter,
    noise,
    settings,
    through,
    turn,
)
from support.tools import need

pytestmark = pytest.mark.toolchain

each_kind = pytest.mark.parametrize("kind", ["clap", "lv2"])
each_suffix = pytest.mark.parametrize("suffix", ["hrtf", "onnx"])
BUILT_IN_HEAD, MODEL_FILE, MISSING_FILE, BAD_FILE = range(4)
SOUND, PLAY = noise(4800), "play 4800"
CONTROLS = {
    "azimuth": 61.5,
    "elevation": 12,
    "distance": 0.25,
    "gain": -3,
    "yaw": 5,
    "pitch": 6,
    "roll": 7,
}


@each_kind
@each_suffix
def test_a_project_brings_back_its_model_and_controls(hosts, models, kind, suffix):
    chosen = [f"choose {models[suffix]}", *settings(CONTROLS)]
    before = hosts.script(kind, SOUND, ["offline", *chosen, PLAY, "save project"])
    after = hosts.script(kind, SOUND, ["offline", "load project", PLAY])
    assert before.status == after.status == MODEL_FILE
    assert np.array_equal(after.sound, before.sound)
    assert error_db(after.sound, hosts.clap(SOUND, model=models[suffix], **CONTROLS)) < -80


@each_kind
def test_a_project_with_the_built_in_head_keeps_it(hosts, models, kind):
    before = hosts.script(kind, SOUND, [PLAY, "save project"])
    after = hosts.script(kind, SOUND, ["load project", PLAY], model=models["hrtf"])
    assert after.status == BUILT_IN_HEAD
    assert np.array_equal(after.sound, before.sound)


@each_suffix
def test_pedalboard_saves_and_restores_the_state(hosts, models, suffix):
    plugin, other = hosts.vst3(models[suffix]), hosts.vst3()
    built_in_state, built_in_sound = other.raw_state, through(other, SOUND)
    turn(plugin, **CONTROLS)
    before = through(plugin, SOUND)
    other.raw_state = plugin.raw_state
    assert error_db(through(other, SOUND), before) < -80
    assert error_db(before, built_in_sound) > -6
    plugin.raw_state = built_in_state
    assert error_db(through(plugin, SOUND), built_in_sound) < -80


@pytest.fixture
def comma_locale(tmp_path, monkeypatch):
    """The name of a locale that writes 0,5, as in French or German."""
    need("localedef")
    (tmp_path / "numbers").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    )
    (tmp_path / "letters").write_text(
        "<code_set_name> ASCII\n<escape_char> /\nCHARMAP\n<U0000>..<U007F> /x00\nEND CHARMAP\n"
    )
    # 1 is its warning of all that this locale leaves out.
    run("localedef", "-c", "-f", "./letters", "-i", "./numbers", "./comma", cwd=tmp_path, code=1)
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    before = locale.setlocale(locale.LC_NUMERIC)
    yield "comma"
    locale.setlocale(locale.LC_NUMERIC, before)


def test_a_clap_project_keeps_its_fractions_in_any_locale(hosts, comma_locale):
    language = f"locale {comma_locale}"
    before = hosts.script("clap", SOUND, [*settings(CONTROLS), language, PLAY, "save project"])
    after = hosts.script("clap", SOUND, [language, "load project", PLAY])
    assert np.array_equal(after.sound, before.sound)


def test_a_vst3_project_keeps_its_fractions_in_any_locale(hosts, comma_locale):
    plugin, other = hosts.vst3(), hosts.vst3()
    turn(plugin, **CONTROLS)
    before = through(plugin, SOUND)
    locale.setlocale(locale.LC_NUMERIC, comma_locale)
    other.raw_state = plugin.raw_state
    assert error_db(through(other, SOUND), before) < -80
    assert locale.localeconv()["decimal_point"] == ","


@each_kind
def test_a_missing_file_is_silent_and_stays_in_the_project(hosts, models, tmp_path, kind):
    model = shutil.copy(models["hrtf"], tmp_path / "mine.hrtf")
    before = hosts.script(kind, SOUND, [PLAY, "save project"], model="mine.hrtf")
    model.unlink()
    without = hosts.script(kind, SOUND, ["load project", PLAY, "save again"])
    assert without.status == MISSING_FILE
    assert "mine.hrtf: there is no such file" in without.complaints
    assert not without.sound.any()
    shutil.copy(models["hrtf"], model)
    assert np.array_equal(hosts.script(kind, SOUND, ["load again", PLAY]).sound, before.sound)


def test_an_lv2_project_moves_with_its_model(hosts, models, tmp_path):
    (tmp_path / "project").mkdir()
    model = shutil.copy(models["hrtf"], tmp_path / "project")
    before = hosts.script("lv2", SOUND, [PLAY, "save project"], model=model)
    (tmp_path / "project").rename(tmp_path / "moved")
    assert np.array_equal(hosts.script("lv2", SOUND, ["load moved", PLAY]).sound, before.sound)


def test_each_kind_of_bad_file_is_explained(hosts, models, tmp_path):
    packed, graph = (models[suffix].read_bytes() for suffix in ("hrtf", "onnx"))
    cases = {
        b"": "this is not a model",
        b"RIFF....WAVE": "this is not a model",
        b"\x89HDF\r\n\x1a\n": "this is a SOFA file",
        packed[:-9]: "shorter or longer",
        packed[:-9] + b"123456789": "damaged",
        graph[: len(graph) // 2]: "damaged",
    }
    for content, words in cases.items():
        (tmp_path / "bad").write_bytes(content)
        done = hosts.script("clap", SOUND, ["choose bad", PLAY])
        assert (done.status, done.sound.any()) == (BAD_FILE, False)
        assert f"cannot play {tmp_path / 'bad'}: " in done.complaints
        assert words in done.complaints
    assert "not a file" in hosts.script("clap", SOUND, ["choose ."]).complaints


def test_every_host_reports_a_missing_file(hosts, capfd):
    assert not hosts.lv2apply(SOUND, model="gone").any()
    for code, words in (
        (0, ["lv2apply", "-i", "in.wav", "-o", "out.wav", URI]),
        (1, ffmpeg_words(lv2_filter())),
    ):
        done = run(*words, code=code, cwd=hosts.folder, env=hosts.environment("gone"))
        assert "gone: there is no such file" in done.stderr
    plugin = hosts.vst3("gone")
    assert not through(plugin, SOUND).any()
    assert "gone: there is no such file" in capfd.readouterr().err
    assert plugin.parameters["status"].string_value == "Missing file"


def test_a_build_without_onnx_runtime_plays_packed_models_and_says_so(built, models, tmp_path):
    hosts = Hosts(built / "plain", built / "host", tmp_path)
    assert hosts.clap(SOUND, model=models["hrtf"]).any()
    done = hosts.script("clap", SOUND, [PLAY], model=models["onnx"])
    assert (done.status, done.sound.any()) == (BAD_FILE, False)
    assert "built without ONNX Runtime; run `hrtf pack" in done.complaints


def test_a_rate_that_cannot_be_played_is_reported_until_it_changes(hosts, models):
    lines = [PLAY, "restart 96000", PLAY]
    done = hosts.script("clap", SOUND, lines, rate=768000, model=models["hrtf"])
    assert "sample rate must be from 8000 to 384000" in done.complaints
    assert (done.status, done.latency, done.sound[:4800].any()) == (MODEL_FILE, 96, False)
    assert np.array_equal(done.sound[4800:], hosts.clap(SOUND, 96000, models["hrtf"]))


TONE = np.float32(0.1 * np.sin(2 * np.pi * 300 * np.arange(4800) / 48000))


def clicks_db(stereo):
    return signals.clicks_db(stereo, above_hz=2000, start=2400)


@each_kind
def test_a_swap_makes_no_click_and_ends_in_the_new_model(hosts, models, kind):
    choices = [models["hrtf"], "gone", models["onnx"], "", models["onnx"], models["hrtf"]]
    lines = [line for model in choices for line in (f"choose {model}", "play 40", "play 4760")]
    done = hosts.script(kind, TONE, ["offline", "azimuth 70", PLAY, *lines])
    heard = done.sound.reshape(-1, 4800, 2)[1:]
    assert clicks_db(done.sound) < -80
    for model, part in zip(choices, heard, strict=True):
        alone = hosts.clap(TONE, model=model, azimuth=70)
        assert np.abs(part - alone)[3600:].max() < 1e-5
    switched = np.concatenate([heard[0, :4000], heard[3, 4000:]])
    assert clicks_db(switched) > -30


def test_the_audio_thread_neither_allocates_nor_locks_while_models_come_and_go(hosts, models):
    choices = [models["onnx"], models["hrtf"], "gone", models["onnx"], ""] * 3
    lines = [f"choose-while-playing {model}" for model in choices]
    sound = np.tile(TONE, 4)
    done = hosts.script("clap", sound, [*["play 64"] * 60, *lines, *["play 64"] * 90])
    assert done.forbidden_calls == 0
    assert clicks_db(done.sound) < -80


@each_suffix
def test_a_reset_neither_allocates_nor_locks(hosts, models, suffix):
    done = hosts.script("clap", SOUND, [PLAY, "reset", PLAY], model=models[suffix])
    assert done.forbidden_calls == 0


@each_kind
def test_only_an_offline_render_waits_for_onnx_runtime(hosts, models, kind):
    lines = [line for azimuth in range(50) for line in (f"azimuth {azimuth}", "play 64")]
    live, offline = (
        hosts.script(kind, SOUND, [*mode, *lines], model=models["onnx"])
        for mode in ([], ["offline"])
    )
    assert live.sound.any()
    assert live.forbidden_calls == 0
    assert offline.forbidden_calls >= 50


def test_swaps_under_thread_sanitizer(tmp_path):
    need("clang++")
    source = ROOT / "runtime" / "plugin" / "src"
    run(
        *("clang++", *COMPILE[1:], "-g", "-O1", "-fsanitize=thread", "-o", tmp_path / "swaps"),
        *("-I", source, "-I", ROOT / "runtime" / "onnx" / "src"),
        *(PROGRAMS / "swaps.cpp", source / "swapper.cpp"),
    )
    run(tmp_path / "swaps")
