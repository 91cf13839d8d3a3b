"""The npm package, installed from `npm pack` and played in Chromium, against the Python runtime."""

import json
import os
import re
import shutil
import subprocess
import tarfile
from dataclasses import replace
from itertools import count, product
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import Error
from scipy import signal
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.motion import splatter_db
from benchmarks.common.web_package import chromium, copy_sources, install, npm, serving
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_export.packing.pack import pack_bytes
from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.contract import AXES, OUTPUTS
from support.models import model_of, random_field, with_metadata, with_sphere_delays
from support.paths import FIXTURES, ROOT
from support.tools import need

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.filterwarnings("ignore::hrtf_runtime.AssumptionWarning"),
]

SCRIPTS = Path(__file__).with_name("web")
BLOCK = 128
PATIENCE_MS = 120_000
KINDS = ("packed", "onnx")
FIELD = random_field(compact=True)
NAMES = (f"model{number}" for number in count())
STAGE = """const context = new OfflineAudioContext(2, 128, 48000);
    const { HrtfModel, HrtfRenderer, onnxRuntime } = scenes;"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    need("npm", "chromium", "clang", "wasm-ld")
    project = install(tmp_path_factory.mktemp("web"))
    shutil.copytree(SCRIPTS, project, dirs_exist_ok=True)
    return project


@pytest.fixture(scope="module")
def browser(project):
    with chromium("--js-flags=--expose-gc") as browser:
        yield browser


@pytest.fixture(scope="module")
def url(project):
    with serving(project) as url:
        yield url


@pytest.fixture(scope="module")
def page(url, browser):
    page, faults = browser.new_page(), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(url)
    page.evaluate("async () => { window.scenes = await import('./scenes.js') }")
    yield page
    assert faults == []


@pytest.fixture
def serve(project):
    """Puts a model's bytes on the server, packed first if asked, and returns their address."""

    def serve(data, kind="onnx"):
        name = next(NAMES)
        (project / name).write_bytes(pack_bytes(data) if kind == "packed" else data)
        return name

    return serve


@pytest.fixture(scope="module")
def head(compact_fit):
    """The built-in head, as if measured at 3 m: the C renderer is exact within that."""
    return model_of(compact_fit.field, distance_metres=3)


def run(page, scene, **settings):
    text = json.dumps(settings, default=lambda array: array.tolist())
    call = f"async (text) => JSON.stringify(await scenes.{scene}(JSON.parse(text)))"
    return json.loads(page.evaluate(call, text))


def listen(page, scene, **settings):
    """[frames, 2], without the latency."""
    result = run(page, scene, **settings)
    return np.array(result["ears"]).T[result["latency"] :]


def noise(frames, sources=1, rate=48000):
    """[sources, frames], in the band in which the two renderers agree."""
    white = np.random.default_rng(0).uniform(-0.3, 0.3, (sources, frames))
    return signal.sosfilt(signal.butter(12, min(14000, 0.3 * rate), fs=rate, output="sos"), white)


def in_python(data, rate, sounds, positions):
    """`positions` [blocks, sources, 3] are from the head, in Web Audio's frame."""
    model = HrtfModel(data)
    renderer = Renderer(model, sources=len(sounds), sample_rate=rate)
    directions = positions @ AXES["godot"] @ AXES[model.info.axes].T
    blocks = zip(sounds.T.reshape(-1, BLOCK, len(sounds)), directions, strict=True)
    stereo = [renderer.process(b, at, distance=np.linalg.norm(at, axis=1)) for b, at in blocks]
    return np.concatenate(stereo)[renderer.latency_samples :]


def error_db(heard, expected):
    frames = min(len(heard), len(expected))
    return 20 * np.log10(np.std(heard[:frames] - expected[:frames]) / np.std(expected))


def circle(turns, metres=1.0):
    """From the front to the left."""
    angles = 2 * np.pi * np.asarray(turns)
    return metres * np.stack([-np.sin(angles), 0 * angles, -np.cos(angles)], axis=-1)


def from_the_head(page, name, sound, frames, positions, ref_distance=0):
    """One source in three.js, put at each position in its frame; the camera stays at the origin."""
    still = {"rig": [0, 0, 0], "quaternion": [0, 0, 0, 1]}
    poses = [
        still | {"frame": f, "positions": [at]} for f, at in zip(frames, positions, strict=True)
    ]
    scene = {"sounds": [sound], "poses": poses, "groupPosition": [0, 0, 0]}
    return listen(page, "inThree", name=name, rate=48000, refDistance=ref_distance, **scene)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("layout", "axes", "rate"),
    [
        ("compact", "sofa", 48000),
        ("compact", "unity", 44100),
        ("bank", "unreal", 48000),
        ("compact", "godot", 96000),
    ],
)
def test_a_three_js_scene_sounds_as_in_python(
    page, serve, head, demo_fit, kind, layout, axes, rate
):
    """The camera walks, turns and rolls; one source circles, one is near, and one stands still."""
    data = onnx_bytes(head if layout == "compact" else model_of(demo_fit.field, 3), axes=axes)
    frames = np.arange(120) * BLOCK
    seconds = frames[:, None] / rate
    rig = [5, 1, -2] + seconds * [0.5, 0, -0.4]
    turn = Rotation.from_euler("YXZ", [0.7, 0.2, -0.3] + seconds * [1, -0.5, 0.5])
    near = rig + np.array([0.2, 0.05, 0.1]) + seconds * [0.2, 0, 0]
    world = np.stack([rig + circle(seconds[:, 0] / 4, 1.5), near, 0 * rig + [4, 2, -1]], axis=1)
    group, sounds = np.array([1.0, 2, 3]), noise(len(frames) * BLOCK, 3, rate)
    poses = [
        {"frame": frame, "rig": at, "quaternion": quaternion, "positions": positions - group}
        for frame, at, quaternion, positions in zip(frames, rig, turn.as_quat(), world, strict=True)
    ]
    scene = {"sounds": sounds, "poses": poses, "groupPosition": group, "refDistance": 0}
    heard = listen(page, "inThree", name=serve(data, kind), rate=rate, **scene)
    expected = in_python(data, rate, sounds, (world - rig[:, None]) @ turn.as_matrix())
    assert error_db(heard, expected) < -35


@pytest.mark.parametrize("kind", KINDS)
def test_automation_moves_a_source_in_an_offline_render(page, serve, head, kind):
    data, sound = onnx_bytes(head), noise(150 * BLOCK)
    path = circle(np.linspace(0.3, 0.6, 151), 0.8)
    heard = listen(page, "automated", name=serve(data, kind), sound=sound[0], path=path)
    assert error_db(heard, in_python(data, 48000, sound, path[:-1, None])) < -35


@pytest.mark.parametrize("kind", KINDS)
def test_the_level_falls_beyond_the_reference_distance(page, serve, head, kind):
    data, sound = onnx_bytes(head), noise(20 * BLOCK)
    name = serve(data, kind)
    for metres, reference, gain in ((2.5, 0.5, 0.2), (0.15, 1, 1), (2, 0, 1), (0, 1, 1)):
        position = circle(0.25, metres)
        heard = from_the_head(page, name, sound[0], [0], [position], reference)
        expected = gain * in_python(data, 48000, sound, np.tile(position, (20, 1, 1)))
        assert error_db(heard, expected) < -35


def splatter(stereo, hertz, guard_hz):
    """Of a tone, without the ends."""
    tone = np.exp(2j * np.pi * hertz * np.arange(len(stereo)) / 48000)[:, None]
    fade = signal.windows.tukey(len(stereo), 4000 / len(stereo))[:, None]
    gains = signal.hilbert(stereo * fade, axis=0) / tone
    return splatter_db(gains[4000:-4000], guard_hz, 48000)


@pytest.mark.parametrize("kind", KINDS)
def test_positions_set_once_a_frame_give_steady_motion_and_a_jump_no_click(page, serve, head, kind):
    name, tone = serve(onnx_bytes(head), kind), np.sin(2 * np.pi * np.arange(36000) / 12)
    frames = np.arange(0, len(tone), 6 * BLOCK)
    heard = from_the_head(page, name, tone, frames, circle(frames / 48000 / 4 - 0.1))
    assert splatter(heard, 4000, 35) < -40

    heard = from_the_head(page, name, tone, [0, 100 * BLOCK], circle([0.25, 0.75], 2))
    before, after = heard[4000:8000].std(axis=0), heard[-4000:].std(axis=0)
    assert before[0] / before[1] > 1.5 < after[1] / after[0]
    assert splatter(heard, 4000, 1000) < -50


@pytest.mark.parametrize("kind", KINDS)
def test_a_disposed_panner_fades_out_and_its_successor_starts_in_its_own_place(
    page, serve, head, kind
):
    data, frame = onnx_bytes(head), 20 * BLOCK
    tone, second = np.cos(2 * np.pi * np.arange(2 * frame) / 160), noise(frame)
    scene = {"name": serve(data, kind), "first": tone, "frame": frame}
    alone = listen(page, "replaced", second=None, **scene)
    steps = np.abs(np.diff(alone, axis=0))
    assert steps[frame - 100 :].max() < 1.5 * steps[1000 : frame - 100].max()
    assert not alone[frame + 1000 :].any()
    expected = in_python(data, 48000, second, np.tile([1.0, 0, 0], (20, 1, 1)))
    for unheard in (0, 1):
        both = listen(page, "replaced", second=second[0], unheard=unheard, **scene)
        assert error_db((both - alone)[frame:], expected) < -35


def assert_same_responses(page, name, data, limit):
    model = HrtfModel(data)
    at_seams = [[0.01, 2, 0.02], [0, -1, 0], [0.02, 0, 1], [-0.05, 0.3, -1]]
    positions = np.array([*at_seams, [30, 9, 5], [-0.2, 0, 0.1], [0.05, 0.02, 0], [0, 0, 0]])
    directions = positions @ AXES["godot"] @ AXES[model.info.axes].T
    distance = np.linalg.norm(positions, axis=1)
    ears = np.array(run(page, "spectra", name=name, positions=positions))
    spectra, expected = (
        ears[..., :-1].copy().view(complex),
        model.hrtf(directions, distance=distance),
    )
    assert np.abs(spectra - expected).max() < limit * np.abs(expected).max()
    assert np.abs(ears[..., -1] - model.delay(directions, distance=distance)).max() < 1e-7


def test_every_export_option_gives_the_python_runtimes_responses(page, serve):
    fields = (
        with_sphere_delays(FIELD, 0.07),
        random_field(compact=True, taps=31, sample_rate=44100),
    )
    choices = product(OUTPUTS, (False, True), fields)
    for (output, split, field), axes, metres in zip(
        choices, [*AXES] * 2, [0.5, None, 0.1, 1.2, None, 0.5, 2, 0.1], strict=True
    ):
        options = {
            "output": output,
            "split_delay": split,
            "distance_input": metres != 1.2 and split,
        }
        data = onnx_bytes(model_of(field, metres), axes=axes, **options)
        for kind in KINDS:
            assert_same_responses(page, serve(data, kind), data, 1e-3)


def test_released_files_give_their_responses(page, serve):
    for name in ("model_v1.onnx", "model_v2.onnx"):
        data = (FIXTURES / name).read_bytes()
        assert_same_responses(page, serve(data), data, 0.02)
    stored = json.loads((FIXTURES / "packed_v1.json").read_text())
    far = 1e6 * np.array(stored.pop("directions")) @ AXES["godot"].T
    for name in ("packed_v1_bank.hrtf", "packed_v1_compact.hrtf"):
        ears = np.array(
            run(page, "spectra", name=serve((FIXTURES / name).read_bytes()), positions=far)
        )
        responses = np.fft.irfft(ears[..., :-1].copy().view(complex))
        assert np.abs(responses - stored[name]["responses"]).max() < 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_separate_frequencies_are_queried_but_not_played(page, serve, kind):
    field = replace(FIELD, sample_rate=None, taps=None, frequencies_hz=FIELD.frequencies_hz + 500)
    data = onnx_bytes(model_of(field))
    assert_same_responses(page, name := serve(data, kind), data, 1e-3)
    with pytest.raises(Error, match="only separate frequencies"):
        attempt(page, f"await HrtfRenderer.create(context, '{name}', {{ onnxRuntime }})")


def attempt(page, code):
    return page.evaluate(f"async () => {{ {STAGE} {code} }}")


def test_a_bad_model_rejects_with_the_cause(page, serve):
    data = onnx_bytes(model_of(FIELD))
    metadata, packed = HrtfModel(data).info.to_metadata(), pack_bytes(data)
    weight = FIELD.bands[0].weights[1].tobytes()[:4]
    for content, message in (
        (None, "cannot fetch the model absent.hrtf (the server answers 404)"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "SOFA file; make a model from it with `hrtf-export"),
        (b"<!DOCTYPE html><p>", "a web page, not a model"),
        (b"", "neither a packed model nor an ONNX file"),
        (b"some text", "neither a packed model nor an ONNX file"),
        (packed[:-5], "shorter or longer"),
        (packed[:-5] + b"wrong", "checksum is wrong"),
        (with_metadata(data, {}), "not an HRTF model"),
        (with_metadata(data, metadata | {"hrtf.format_version": "3"}), "format version 3"),
        (data[: len(data) // 2], "cut short"),
        (with_metadata(data, metadata | {"hrtf.axes": "maya"}), "damaged (hrtf.axes)"),
        (data.replace(b"Tanh", b"Tonh"), "damaged or cut short"),
        (with_metadata(data, metadata | {"hrtf.sample_rate": "44100"}), "does not match"),
        (with_metadata(data, metadata | {"hrtf.output": "hrir"}), "graph does not match"),
        (data.replace(weight, np.float32("nan").tobytes()), "weights are damaged"),
    ):
        name = "absent.hrtf" if content is None else serve(content)
        create = f"HrtfRenderer.create(context, '{name}', {{ onnxRuntime }})"
        assert message in attempt(page, f"return {create}.catch((error) => error.message)")
    with pytest.raises(Error, match=r"needs the option \{ onnxRuntime"):
        attempt(page, f"await HrtfModel.load('{serve(data)}')")


def test_misuse_is_explained(page, serve):
    name = serve(onnx_bytes(model_of(FIELD)), "packed")
    start = f"""const renderer = await HrtfRenderer.create(context, '{name}', {{ sources: 1 }});
        const panner = renderer.createPanner();"""
    for code, message in (
        ("renderer.createPanner()", "panners are in use"),
        ("renderer.dispose(); renderer.createPanner()", "disposed of"),
        ("panner.connect(context.destination)", "connect its renderer"),
        ("panner.disconnect()", "call dispose()"),
        ("panner.setPosition(1, NaN, 0)", "finite numbers"),
        ("renderer.listener.setOrientation(1, 0, 0)", "finite numbers"),
        ("renderer.model.responseAt(Infinity, 0, 0)", "NaN or infinite"),
        ("panner.refDistance = -1", "0 or more metres"),
        ("panner.rolloffFactor = 2", "no rolloffFactor"),
        ("new HrtfRenderer(context)", "HrtfRenderer.create"),
        ("await HrtfRenderer.create(renderer.model)", "must be an AudioContext"),
        (
            "const live = new AudioContext(); await live.close();"
            "await HrtfRenderer.create(live, renderer.model)",
            "context is closed",
        ),
        (
            "const live = new AudioContext();"
            "await Promise.all([HrtfRenderer.create(live, renderer.model), live.close()])",
            "context is closed",
        ),
        (
            "const live = new AudioContext(); await HrtfRenderer.create(live, renderer.model);"
            "await Promise.all([HrtfRenderer.create(live, renderer.model), live.close()])",
            "context is closed",
        ),
        ("await HrtfRenderer.create(context)", "a URL, a Blob or bytes"),
        ("await HrtfRenderer.create(context, renderer.model, { sources: 0 })", "from 1 to"),
        ("await HrtfRenderer.create(new OfflineAudioContext(2, 9, 4e3), renderer.model)", "8000"),
    ):
        with pytest.raises(Error, match=re.escape(message)):
            attempt(page, start + code)


def test_frames_drawn_while_the_context_waits_leave_no_backlog(page, serve):
    name = serve(onnx_bytes(model_of(FIELD)), "packed")
    assert run(page, "backlog", name=name, frames=50) == 1


def test_a_disposed_renderer_frees_its_memory_on_the_audio_thread(page, serve):
    name = serve(onnx_bytes(model_of(FIELD)), "packed")
    assert run(page, "memoriesKept", name=name) == {"before": 2, "after": 1}


def test_a_model_loads_where_there_is_no_web_audio(project):
    """As in a worker, or where a framework renders a page on the server."""
    program = """import { HrtfModel } from "hrtf-web";
        import "hrtf-web/three";
        import { readFileSync } from "node:fs";
        console.log((await HrtfModel.load(readFileSync(process.argv[1]))).taps);"""
    command = ["node", "--input-type=module", "-e", program, FIXTURES / "packed_v1_bank.hrtf"]
    assert subprocess.check_output(command, cwd=project, text=True) == "16\n"


def test_a_packed_model_needs_no_other_package_and_comes_in_any_form(browser, url, serve):
    page, asked = browser.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(url)
    credits = page.evaluate(
        """async (name) => {
            const { HrtfModel } = await import("hrtf-web");
            const blob = await (await fetch(name)).blob();
            const padded = new Uint8Array(await new Blob(["abc", blob, "d"]).arrayBuffer());
            const forms = [new URL(name, location), blob, await blob.arrayBuffer()];
            forms.push(padded.subarray(3, -1));
            return Promise.all(forms.map(async (form) => (await HrtfModel.load(form)).credit));
        }""",
        serve(onnx_bytes(model_of(FIELD)), "packed"),
    )
    assert credits == ["random weights\nMIT"] * 4
    assert set(re.findall(r"node_modules/([^/]+)", " ".join(asked))) == {"hrtf-web"}


def test_the_manuals_examples_make_sound_through_a_bundler(browser, url, project, head):
    """In a live context, after a click. The second gets what a three.js program has anyway."""
    (project / "subject.hrtf").write_bytes(pack_bytes(onnx_bytes(head)))
    plain, three = re.findall(r"```js\n(.*?)```", (ROOT / "docs/web.md").read_text(), re.DOTALL)[:2]
    program = """import * as THREE from "three";
        const [camera, mesh] = [new THREE.PerspectiveCamera(), new THREE.Mesh()];
        mesh.position.x = -2;
        const buffer = new AudioBuffer({ length: 4800, sampleRate: 48000 });
        buffer.getChannelData(0).forEach((_, i, samples) => (samples[i] = Math.random() - 0.5));"""
    speakers = (ROOT / "tests/examples/web_speakers.js").read_text()
    npm(project, "install", "--no-save", "esbuild@0.25")
    for code in (plain, program + three):
        (project / "main.js").write_text(code)
        bundle = ["main.js", "--bundle", "--minify", "--format=esm", "--outfile=bundle.js"]
        npm(project, "exec", "--", "esbuild", "--log-level=warning", *bundle)
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.add_init_script(speakers + "AudioContext = LiveContext")
        page.goto(url)
        page.evaluate("async () => { await import('./bundle.js') }")
        page.mouse.click(1, 1)
        page.wait_for_function("speakers.currentTime > 0.3", polling=50)
        treble = np.diff(page.evaluate("speakers.latest(4800)"))
        left, right = treble.std(axis=1)
        assert left > 1.5 * right > 0.001
        page.close()


def test_the_archive_has_types_that_fit_a_typescript_program(project):
    tools = project.parent / "hrtf-pinn/runtime/web/node_modules"
    (archive,) = project.glob("*.tgz")
    with tarfile.open(archive) as files:
        assert {"package/LICENSE", "package/dist/embedded.js"} < set(files.getnames())
    assert not (tools / "eslint").exists()  # it would triple what `npm pack` installs
    options = {"strict": True, "noEmit": True, "module": "nodenext", "skipLibCheck": True}
    options["paths"] = {"three": [str(tools / "@types/three/index.d.ts")]}
    settings = {"compilerOptions": options, "files": ["consumer.ts"]}
    (project / "tsconfig.json").write_text(json.dumps(settings))
    ended = subprocess.run([tools / ".bin/tsc"], cwd=project, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, "")


def test_without_a_compiler_the_build_says_what_to_install(tmp_path):
    need("node")
    copy_sources(tmp_path)
    command = [shutil.which("node"), tmp_path / "runtime/web/build.js"]
    bare = os.environ | {"PATH": str(tmp_path)}
    ended = subprocess.run(command, env=bare, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "apt install clang" in ended.stderr
    assert not (tmp_path / "runtime/web/dist").exists()
