"""The npm package as users meet it: its archive, its errors, its memory and its manual."""

import json
import os
import re
import shutil
import subprocess
import tarfile

import numpy as np
import pytest
from playwright.sync_api import Error

from benchmarks.common.web_package import copy_sources, npm
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_export.packing.pack import pack_bytes
from hrtf_runtime import HrtfModel
from support.models import model_of, with_metadata
from support.paths import FIXTURES, ROOT
from support.tools import need
from support.web import FIELD, PATIENCE_MS, SPEAKERS, attempt, run

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.filterwarnings("ignore::hrtf_runtime.AssumptionWarning"),
]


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
    npm(project, "install", "--no-save", "esbuild@0.25")
    for code in (plain, program + three):
        (project / "main.js").write_text(code)
        bundle = ["main.js", "--bundle", "--minify", "--format=esm", "--outfile=bundle.js"]
        npm(project, "exec", "--", "esbuild", "--log-level=warning", *bundle)
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.add_init_script(SPEAKERS + "AudioContext = LiveContext")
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
