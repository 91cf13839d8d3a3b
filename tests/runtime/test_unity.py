"""The Unity package under Mono, on the real C library. Its components run on stand-ins."""

import json
import os
import re
import shlex
import shutil
from functools import cache

import numpy as np
import onnx
import onnxruntime
import pytest
from scipy import signal

from benchmarks.common.c_renderer import CRenderer, packed
from hrtf_export.graph.onnx_file import export_onnx
from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.contract import AXES
from support.commands import BRIEF
from support.commands import hrtf as hrtf
from support.native import LIBRARY, build, error_db, run
from support.paths import ROOT
from support.signals import RATE, clicks_db, tone
from support.tools import need

PACKAGE, PROGRAMS = ROOT / "runtime" / "unity", ROOT / "tests" / "runtime" / "unity"
SAMPLE = PACKAGE / "Samples~" / "Inference" / "HrtfInference.cs"
FRAMES = 256
NOISE = signal.sosfilt(
    signal.butter(12, 12e3, fs=RATE, output="sos"), np.random.default_rng(0).normal(0, 0.1, RATE)
).astype(np.float32)
toolchain = pytest.mark.toolchain


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The folder that the manual's commands fill, with the tests' programs added."""
    need("mcs", "mono")
    top = tmp_path_factory.mktemp("unity")
    shutil.copytree(LIBRARY, top / "c")
    package = shutil.copytree(PACKAGE, top / "unity", ignore=shutil.ignore_patterns("Plugins"))
    build(package / "Native~", top / "build")
    folder = package / "Plugins" / "Linux"
    mcs = ["mcs", "-warnaserror", "-optimize", "-langversion:7.2"]
    run(*mcs, "-t:library", f"-out:{top / 'core.dll'}", *PACKAGE.glob("Core/*.cs"))  # no engine
    run(*mcs, f"-out:{top / 'test.exe'}", *PACKAGE.rglob("*.cs"), *PROGRAMS.glob("*.cs"))
    return top / "test.exe", folder / "libhrtf.so"


@pytest.fixture(scope="module")
def models(tmp_path_factory, compact_fit):
    folder = tmp_path_factory.mktemp("unity_models")

    @cache
    def find(axes="sofa"):
        export_onnx(compact_fit, path := folder / f"{axes}.onnx", axes=axes)
        path.with_suffix(".hrtf").write_bytes(packed(path))
        return path.with_suffix(".hrtf")

    return find


@pytest.fixture
def mono(built, tmp_path):
    """Runs a script. Returns the sound [frames, channels] and the printed lines."""

    def play(commands, *lines, sound=NOISE, channels=2, libraries=built[1].parent):
        np.float32(sound).tofile(tmp_path / "sound")
        done = run(
            *("mono", built[0], commands),
            input="".join("\t".join(map(str, line)) + "\n" for line in lines),
            cwd=tmp_path,
            env={**os.environ, "LD_LIBRARY_PATH": str(libraries), "LC_ALL": "C.UTF-8"},
        )
        heard = np.fromfile(tmp_path / "heard", np.float32)
        return heard.reshape(-1, channels), done.stdout.splitlines()

    return play


@pytest.fixture
def in_c(built, models):
    """A still sound through the C renderer alone, at a position in SOFA's axes."""

    def play(position, sound, *, reference=0.0, rate=RATE, frames=FRAMES):
        renderer = CRenderer(built[1], models().read_bytes(), rate, 1, frames)
        renderer.call("set_position", 0, position)
        renderer.call("set_reference_distance", 0, reference)
        return np.concatenate([renderer.process([piece]) for piece in sound.reshape(-1, frames)])

    return play


def opened(model, voices=1, rate=RATE, frames=FRAMES):
    return [("Load", model), ("Open", rate, voices, frames), ("Add", 0)]


def blocks(count, first=0, frames=FRAMES, channels=2, music=0):
    return [
        line
        for start in range(first * frames, (first + count) * frames, frames)
        for line in (("Take", 0, start, frames, channels), ("Mix", frames, max(channels, 2), music))
    ]


def scene(model, *sources, voices=4, metres_per_unit=1):
    """A listener, and a source 2 m to its left for each number."""
    lines = [("Listener", model, voices, metres_per_unit), ("Enable", 0, True)]
    for source in sources:
        lines += [("Source", source), ("Move", source, -2, 0, 0, 0)]
    return lines


def played(source, count, fader=1, frames=FRAMES, first=0):
    return [("Block", source, block * frames, fader) for block in range(first, first + count)]


def test_every_asset_has_an_identifier_of_its_own():
    """Without these files each copy invents its own, and a shared scene loses its components."""
    assets = [
        path
        for path in PACKAGE.rglob("*")
        if not re.search(r"~|^\.|^Plugins|\.meta$", path.relative_to(PACKAGE).as_posix())
    ]
    metas = [path.with_name(f"{path.name}.meta") for path in assets]
    guids = {re.search(r"^guid: ([0-9a-f]{32})$", meta.read_text(), re.M)[1] for meta in metas}
    assert len(guids) == len(assets)


def test_the_manifests_name_what_exists():
    manifest = json.loads((PACKAGE / "package.json").read_text())
    assert [PACKAGE / sample["path"] for sample in manifest["samples"]] == [SAMPLE.parent]
    assert (
        f"project(hrtf VERSION {manifest['version']} " in (LIBRARY / "CMakeLists.txt").read_text()
    )
    editor, runtime = (
        json.loads((PACKAGE / f"{name}.asmdef").read_text())
        for name in ("Editor/HrtfPinn.Editor", "HrtfPinn")
    )
    assert editor["references"] == [runtime["name"]]


@toolchain
class TestBinding:
    @pytest.mark.parametrize("axes", AXES)
    def test_a_near_source_sounds_as_in_c_whatever_the_axes(self, mono, models, in_c, axes):
        lines = [*opened(models(axes)), ("ForgetModel",), ("Position", 0, -0.2, 0.05, 0.1)]
        heard, said = mono("Binding", *lines, *blocks(8), ("Problems",))
        assert said == []
        assert error_db(heard, in_c([0.1, 0.2, 0.05], NOISE[: 8 * FRAMES])) < -90
        assert heard[:, 0].std() > 2 * heard[:, 1].std()

    @pytest.mark.filterwarnings("ignore:the model does not say at what distance")
    @pytest.mark.parametrize("metres", [0.2, 0.8])
    def test_it_sounds_as_in_python(self, built, mono, models, metres):
        lines = [*opened(models()), ("Position", 0, 0.6 * metres, 0, 0.8 * metres)]
        latency = CRenderer(built[1], models().read_bytes(), RATE).latency
        heard = mono("Binding", *lines, *blocks(16))[0][latency:]
        renderer = Renderer(HrtfModel(models().with_suffix(".onnx")))
        azimuth = -np.degrees(np.arctan2(0.6, 0.8))
        expected = renderer.process(NOISE[: len(heard)], azimuth=azimuth, distance=metres)
        assert error_db(heard, expected) < -60

    @pytest.mark.parametrize(
        ("rate", "frames", "channels"), [(24000, 64, 1), (44100, 1024, 2), (96000, 333, 6)]
    )
    def test_it_adds_to_the_first_two_channels(self, mono, models, in_c, rate, frames, channels):
        lines = [*opened(models(), rate=rate, frames=frames), ("Position", 0, 1, 0, 0)]
        lines += blocks(6, frames=frames, channels=channels, music=0.25)
        heard, said = mono("Binding", *lines, channels=max(channels, 2))
        expected = in_c([0, -1, 0], NOISE[: 6 * frames], rate=rate, frames=frames)
        assert said == []
        assert error_db(heard[:, :2] - 0.25, expected) < -90
        assert (heard[:, 2:] == 0.25).all()

    def test_voices_add_up_with_their_gains_and_losses(self, mono, models, in_c):
        lines = [*opened(models(), 2), ("Add", 1), ("Gain", 0, 0.5), ("Reference", 1, 2)]
        lines += [("Position", 0, 0, 0, -8), ("Position", 1, 8, 0, 0)]
        for block in range(6):
            lines += [("Take", 1, 9000 + block * FRAMES, FRAMES, 2), *blocks(1, block)]
        behind = in_c([-8, 0, 0], NOISE[: 6 * FRAMES])
        right = in_c([0, -8, 0], NOISE[9000:][: 6 * FRAMES])
        assert error_db(mono("Binding", *lines)[0], behind / 2 + right / 4) < -90

    def test_a_listener_that_comes_first_adds_one_block(self, mono, models, in_c):
        lines = [*opened(models()), ("Position", 0, 1, 0, 0), ("Mix", FRAMES, 2, 0), *blocks(4)]
        heard = mono("Binding", *lines)[0]
        assert error_db(heard[FRAMES:], in_c([0, -1, 0], NOISE[: 4 * FRAMES])) < -90

    @pytest.mark.parametrize("ending", [[], [("Remove", 0)], [("Remove", 0), ("Add", 1)]])
    def test_a_sound_that_is_cut_off_fades_out(self, mono, models, ending):
        lines = [*opened(models()), ("Position", 0, 1, 0, 0), *blocks(9), *ending]
        heard = mono("Binding", *lines, *[("Mix", FRAMES, 2, 0)] * 5, sound=tone(RATE))[0]
        assert clicks_db(heard, start=1000) < -50
        assert not heard[-FRAMES:].any()

    def test_a_reused_voice_starts_afresh(self, mono, models, in_c):
        lines = [*opened(models()), ("Gain", 0, 0.1), ("Position", 0, 0.2, 0, 0), *blocks(4)]
        lines += [("Remove", 0), ("Add", 0), ("Position", 0, -1, 0, 0), *blocks(8)]
        heard = mono("Binding", *lines)[0][7 * FRAMES :]
        assert error_db(heard, in_c([0, 1, 0], NOISE[: 8 * FRAMES])[3 * FRAMES :]) < -90

    def test_a_jump_to_the_other_side_arrives(self, mono, models, in_c):
        lines = [*opened(models()), ("Position", 0, 0.3, 0, 0), *blocks(4)]
        heard = mono("Binding", *lines, ("Position", 0, -2, 0, 0), *blocks(96, 4))[0]
        assert error_db(heard[-FRAMES:], in_c([0, 2, 0], NOISE[: 100 * FRAMES])[-FRAMES:]) < -60

    def test_positions_at_the_rate_of_frames_are_smoothed(self, built, mono, models):
        def sidebands_db(stereo):
            window = signal.windows.kaiser(len(stereo) - 9000, 14)[:, None]
            power = np.abs(np.fft.rfft(stereo[9000:] * window, axis=0)) ** 2
            outside = np.abs(np.fft.rfftfreq(len(window), 1 / RATE) - 4000) > 20
            return 10 * np.log10(power[outside].sum() / power.sum())

        renderer, held = CRenderer(built[1], models().read_bytes(), RATE), []
        lines, sound = opened(models()), tone(400 * FRAMES, hz=4000)
        for block, piece in enumerate(sound.reshape(-1, FRAMES)):
            angle = np.pi * (block * FRAMES * 60 // RATE) / 60
            lines += [("Position", 0, -2 * np.sin(angle), 0, 2 * np.cos(angle)), *blocks(1, block)]
            renderer.call("set_position", 0, [2 * np.cos(angle), 2 * np.sin(angle), 0])
            held.append(renderer.process([piece]))
        heard = mono("Binding", *lines, sound=sound)[0]
        assert sidebands_db(heard) < sidebands_db(np.concatenate(held)) - 12

    def test_it_is_silent_without_a_position_and_once_closed(self, mono, models):
        lines = [*opened(models()), *blocks(2), ("Position", 0, 1, 0, 0), *blocks(2)]
        heard, said = mono("Binding", *lines, ("Close",), ("Close",), *blocks(2), ("Problems",))
        assert [part.any() for part in np.split(heard, 3)] == [False, True, False]
        assert said == []

    def test_the_credit_is_read(self, mono, models):
        said = mono("Binding", ("Load", models()), ("Credit",))[1]
        assert HrtfModel(models().with_suffix(".onnx")).info.source_name in said[0]

    def test_bad_files_are_named(self, mono, models, tmp_path):
        good = models().read_bytes()
        files = {
            "empty": (b"", "not a packed model"),
            "onnx": (models().with_suffix(".onnx").read_bytes(), "not a packed model"),
            "short": (good[:-8], "shorter or longer"),
            "beschädigt": (good[:-1] + bytes([good[-1] ^ 1]), "checksum"),
        }
        for name, (content, _) in files.items():
            (tmp_path / name).write_bytes(content)
        *said, missing = mono("Binding", *(("Load", name) for name in [*files, "missing"]))[1]
        for line, (name, (_, cause)) in zip(said, files.items(), strict=True):
            assert re.match(f"{name}: .*{cause}", line)
        assert missing.startswith("cannot read the model 'missing'")

    def test_a_missing_library_is_named(self, mono, models, tmp_path):
        (said,) = mono("Binding", ("Load", models()), libraries=tmp_path)[1]
        assert "native library `hrtf` is missing" in said

    def test_bad_values_are_refused_and_change_nothing(self, mono, models, in_c):
        refused = {
            ("Open", 100, 1, 256): "sample rate from 8000",
            ("Open", RATE, -1, 256): "1 to 65536 sources",
            ("Open", RATE, 1, 0): "most_frames of at least 1",
            ("Open", RATE, 60000, 60000): "exceed 2 GB",
            ("Add", 1): "all 1 voices are in use",
            ("Gain", 0, "NaN"): "a gain must be",
            ("Reference", 0, -1): "0 or more",
            ("Position", 0, "Infinity", 0, 0): "NaN or infinite",
            ("Spectra", 0, 4, 1, 0): "takes positions",
        }
        lines = [*opened(models()), ("Position", 0, 1, 0, 0), *refused, *blocks(2)]
        heard, said = mono("Binding", *lines)
        for line, cause in zip(said, refused.values(), strict=True):
            assert cause in line
        assert error_db(heard, in_c([0, -1, 0], NOISE[: 2 * FRAMES])) < -90

    @pytest.mark.parametrize(
        ("lines", "cause"),
        [
            ([("Take", 0, 0, 2 * FRAMES, 2)], "longer than"),
            ([("Mix", 2 * FRAMES, 2, 0)], "longer than"),
            ([("Mix", FRAMES, 1, 0)], "one channel"),
            ([("Take", 0, 0, 100, 2), ("Mix", FRAMES, 2, 0)], "not as long"),
            ([("Take", 0, 0, FRAMES, 2)] * 200, "without being mixed"),
        ],
    )
    def test_the_audio_thread_reports_a_problem_once(self, mono, models, lines, cause):
        (said,) = mono("Binding", *opened(models()), *[*lines, ("Problems",)] * 2)[1]
        assert cause in said

    @pytest.mark.parametrize(
        ("line", "cause"),
        [
            (("Spectra", 0, 132, 1, -5e-6), None),  # as a model with a distance input may give
            (("Spectra", 0, 132, 1, -1e-3), "out of range"),
            (("Spectra", 0, 132, "NaN", 0), "NaN"),
            (("Spectra", 0, 128, 1, 0), "need 132 values"),
            (("Position", 0, 1, 0, 0), "takes spectra"),
        ],
    )
    def test_spectra_are_checked(self, mono, line, cause):
        lines = [("OpenForSpectra", 64, RATE, FRAMES), ("Add", 0), line, *blocks(2), ("Problems",)]
        heard, said = mono("Binding", *lines)
        assert [cause in text for text in said] == ([True] if cause else [])
        assert heard.any() == (cause is None)

    def test_the_audio_thread_makes_no_garbage_while_the_game_changes_all(self, mono, models):
        lines = mono("Stress", ("Run", models(), 4000, False))[1]
        ((garbage, sounding, peak),) = (map(float, line.split()) for line in lines)
        assert garbage == 0
        assert sounding > 2000
        assert peak < 100

    def test_the_count_of_garbage_sees_an_object(self, mono, models):
        (line,) = mono("Stress", ("Run", models(), 1, True))[1]
        assert 0 < int(line.split()[0]) < 100


@toolchain
class TestComponents:
    def test_a_source_is_heard_from_the_head(self, mono, models, in_c):
        lines = [*scene(models(), 1, metres_per_unit=0.5), ("Enable", 1, True)]
        lines += [("Move", 0, 10, 1, 5, 90), ("Move", 1, 12, 2, 11, 0), ("Frame",), *played(1, 4)]
        heard, said = mono("Scene", *lines, ("Blend", 1), ("Enable", 1, False), ("Blend", 1))
        assert said == ["0", "1"]
        assert error_db(heard, in_c([1, 3, 0.5], NOISE[: 4 * FRAMES], reference=1.0)) < -90

    def test_the_fader_of_a_mixer_group_counts(self, mono, models, in_c):
        lines = [*scene(models(), 1), ("Enable", 1, True), ("Group", 1), ("Frame",)]
        heard = mono("Scene", *lines, *played(1, 4, fader=0.1))[0]
        assert error_db(heard, 0.05 * in_c([0, 2, 0], NOISE[: 4 * FRAMES])) < -90

    def test_an_own_renderer_keeps_nothing_over_a_pause(self, mono, models, in_c):
        lines = [*scene(models(), 1), ("Group", 1), ("Enable", 1, True), *played(1, 4), ("Wait", 1)]
        heard = mono("Scene", *lines, ("Move", 1, 1, 0, 0, 0), ("Frame",), *played(1, 4))[0]
        assert error_db(heard[4 * FRAMES :], in_c([0, -1, 0], NOISE[: 4 * FRAMES])) < -90

    def test_a_new_device_is_followed(self, mono, models, in_c):
        lines = [*scene(models(), 1), ("Enable", 1, True), ("Device", 24000, 1024), ("Frame",)]
        heard = mono("Scene", *lines, *played(1, 2, frames=1024))[0]
        assert error_db(heard, in_c([0, 2, 0], NOISE[:2048], rate=24000, frames=1024) / 2) < -90

    def test_a_model_chosen_in_mid_sound_fades_in(self, mono, models):
        lines = [*scene("none", 1), ("Enable", 1, True), *played(1, 5), ("Played", 1, 5 * FRAMES)]
        lines += [("Use", models()), ("Frame",), *played(1, 9, first=5)]
        heard, (said,) = mono("Scene", *lines, sound=tone(RATE))
        assert "has no model" in said
        assert not heard[: 5 * FRAMES].any()
        assert clicks_db(heard, start=1000) < -50

    def test_a_source_waits_for_a_free_voice(self, mono, models):
        lines = [*scene(models(), 1, 2, voices=1), ("Enable", 1, True), ("Enable", 2, True)]
        lines += [("Frame",), *played(2, 1), ("Enable", 1, False), ("Frame",), *played(2, 1)]
        heard, (said,) = mono("Scene", *lines)
        assert "raise mostVoices" in said
        assert [part.any() for part in np.split(heard, 2)] == [False, True]

    def test_a_missing_listener_is_reported_once(self, mono):
        lines = [("Source", 1), ("Enable", 1, True), ("Frame",), ("Frame",), *played(1, 1)]
        heard, (said,) = mono("Scene", *lines)
        assert "no listener" in said
        assert not heard.any()

    def test_a_bad_asset_is_reported(self, mono, models):
        lines = [*scene(models().with_suffix(".onnx"), 1), ("Enable", 1, True), ("Frame",)]
        heard, (said,) = mono("Scene", *lines, *played(1, 1))
        assert "not a packed model" in said
        assert not heard.any()

    def test_the_inference_sample_plays_the_model_of_its_command(
        self, built, mono, models, hrtf, tmp_path
    ):
        """ONNX Runtime answers in the place of Unity's package."""
        flags = re.search(r"subject\.onnx (.*)\n/// +(.*)", SAMPLE.read_text()).expand(r"\1 \2")
        assert flags in re.sub(r"\\\n *", "", (ROOT / "docs" / "unity.md").read_text("utf-8"))
        path = tmp_path / "subject.onnx"
        assert hrtf("export", "--demo", "-o", path, *shlex.split(flags), *BRIEF).code == 0
        assert "Compress" not in {node.op_type for node in onnx.load(path).graph.node}
        session = onnxruntime.InferenceSession(path)
        for name in ("hrtf", "delay"):
            session.run([name], {"direction": np.float32([[-3, 1, 2]])})[0].tofile(tmp_path / name)

        lines = [*scene(models()), ("Move", 0, 0, 0, 0, 90), ("Inference", 1), ("Enable", 1, True)]
        lines = [("Device", 24000, FRAMES), *lines, ("Device", RATE, FRAMES)]  # it must follow
        heard, said = mono("Scene", *lines, ("Move", 1, 2, 1, 3, 0), ("Frame",), *played(1, 8))
        assert said == ["-3 1 2"]
        renderer = CRenderer(built[1], packed(path), RATE)
        renderer.call("set_direction", 0, [-3, 1, 2])
        expected = renderer.process([NOISE[: 8 * FRAMES]])[renderer.latency :]
        latency = CRenderer(built[1], (256, RATE), RATE).latency
        assert error_db(heard[latency:][:1900], expected[:1900]) < -90
