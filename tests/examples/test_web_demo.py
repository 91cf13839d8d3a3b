"""The web demo, started as a user starts it and driven in headless Chromium."""

import base64
import io
import json
import os
import re
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread
from playwright.sync_api import expect

from benchmarks.accuracy.motion import splatter_db
from benchmarks.common.web_package import chromium, copy_sources
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_export.packing.pack import pack_bytes
from hrtf_runtime import HrtfModel
from support.models import model_of, random_field, with_metadata
from support.tools import need
from support.web import FIELD, PATIENCE_MS, SPEAKERS

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.filterwarnings("ignore::hrtf_runtime.AssumptionWarning"),
]
expect.set_options(timeout=PATIENCE_MS)

# Without a graphics card, drawing the scene takes most of a test's time.
NO_WEBGL = "HTMLCanvasElement.prototype.getContext = () => null"
DROP = """async ([name, base64]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([await (await fetch(`data:;base64,${base64}`)).blob()], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, demo_onnx):
    """Like a fresh clone, with a model beside it."""
    need("npm", "chromium", "clang", "wasm-ld")
    folder = tmp_path_factory.mktemp("web")
    copy_sources(folder, "examples/web")
    (folder / "my head.hrtf").write_bytes(pack_bytes(demo_onnx.read_bytes()))
    return folder


@pytest.fixture(scope="module")
def url(folder):
    command = ["npm", "--prefix", "examples/web", "start", "--", "my head.hrtf", "--port", "0"]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as server:
        try:
            yield next(line.split()[1] for line in server.stdout if line.startswith("Open "))
        finally:
            os.killpg(server.pid, signal.SIGTERM)


@pytest.fixture(scope="module")
def browser(url):
    with chromium() as browser:
        yield browser


@contextmanager
def opened(browser, url, *scripts):
    """Showing the built-in head. A script error or a request elsewhere fails the test."""
    faults, origin = [], url.split("?")[0]
    with browser.new_page() as page:
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda it: it.url.startswith((origin, "blob:")) or faults.append(it))
        page.add_init_script(";".join([SPEAKERS, "AudioContext = SteppedContext", *scripts]))
        page.goto(url)
        expect(page.locator("#facts")).to_contain_text("my head.hrtf")
        yield page
    assert faults == []


@pytest.fixture
def page(browser, url):
    with opened(browser, url, NO_WEBGL) as page:
        expect(page.get_by_text("heard but not seen")).to_be_visible()
        yield page


def encoded(data):
    return base64.b64encode(data).decode()


def choose(page, button, name, data):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).press("Enter")
    chooser.value.set_files({"name": name, "mimeType": "", "buffer": data})


def play(page, samples):
    soundfile.write(wav := io.BytesIO(), samples, 48000, "FLOAT", format="WAV")
    choose(page, "Your sound", "loop.wav", wav.getvalue())
    expect(page.get_by_label("Sound", exact=True)).to_have_value("loop.wav")
    page.get_by_role("button", name="Play").press("Space")


def listen(page, frames):
    """[frames, 2]: the next sound to reach the speakers."""
    expect(page.locator("#play")).to_have_text("Stop")
    heard = page.evaluate(f"async () => JSON.stringify(await speakers.listen({frames}))")
    return np.array(json.loads(heard)).T


def drag(page, dial, *path):
    """Through points given as shares of the dial's width and height."""
    box = page.get_by_role("slider", name=dial).bounding_box()
    for index, (x, y) in enumerate(path):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
        if index == 0:
            page.mouse.down()
    page.mouse.up()


def expect_source_at(page, model, azimuth, elevation, distance=1):
    for name, angle in (("Azimuth", azimuth), ("Elevation", elevation)):
        expect(page.get_by_role("slider", name=name)).to_have_attribute("aria-valuenow", str(angle))
    where = {"azimuth": azimuth, "elevation": elevation, "distance": distance}
    left, right = model.delay(**where) * 1e6
    first = "left" if left < right else "right"
    expect(page.locator("#time-difference")).to_have_text(
        f"{abs(left - right):.0f} µs, {first} first"
    )
    levels = 20 * np.log10(np.abs(model.hrtf(**where)))
    for plot, values in (("magnitudes", levels), ("impulses", model.hrir(**where))):
        curves = (page.get_attribute(f"#{plot} path.{ear}", "d") for ear in ("left", "right"))
        heights = np.array([re.findall(r",([-\d.]+)", curve) for curve in curves], float)
        assert np.corrcoef(heights.ravel(), values.ravel())[0, 1] < -0.99999


def test_dragging_moves_the_source_and_its_plots(page, demo_onnx):
    model = HrtfModel(demo_onnx)
    drag(page, "Azimuth", (0.5, 0.1), (0.1, 0.5))
    expect_source_at(page, model, 90, 0)
    drag(page, "Azimuth", (0.1, 0.5), (0.8, 0.8))
    drag(page, "Elevation", (0.8, 0.5), (0.7, 0.2))
    expect_source_at(page, model, -135, 45)
    page.get_by_role("slider", name="Distance").fill("-0.7")
    expect(page.get_by_text("0.20 m")).to_be_visible()
    expect_source_at(page, model, -135, 45, 10**-0.7)


def test_walking_moves_the_head_and_leaves_the_source(page):
    play(page, np.random.default_rng(0).uniform(-0.3, 0.3, 48000))
    near = listen(page, 36000)[-9600:].std(axis=0)
    assert near[0] > 1.5 * near[1]
    box = page.get_by_role("application", name="Walk").bounding_box()
    x, y = box["x"] + box["width"] - 10, box["y"] + 100
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 480, y)
    page.mouse.up()
    expect(page.locator("#azimuth")).to_have_attribute("aria-valuenow", "-90")
    turned = listen(page, 36000)[-9600:].std(axis=0)
    assert turned[1] > 2 * turned[0]

    page.keyboard.down("a")
    # Let go in the page, or the head would walk on for as long as this process takes to answer.
    page.wait_for_function(
        "10 ** distance.value > 3 && view.dispatchEvent(new KeyboardEvent('keyup', {code: 'KeyA'}))"
    )
    far = listen(page, 36000)[-9600:].std(axis=0)
    expect(page.locator("#azimuth")).to_have_attribute("aria-valuenow", "-90")
    metres = float(page.get_attribute("#distance", "aria-valuetext").split()[0])
    assert far[1] * metres == pytest.approx(turned[1], rel=0.2)


def test_the_scene_is_drawn(browser, url):
    with opened(browser, url) as page:
        page.wait_for_function("view.width === view.clientWidth")
        picture = imread(io.BytesIO(page.locator("#view").screenshot()))
    red, green, blue = np.moveaxis(picture[..., :3], -1, 0)
    _, columns = np.nonzero((green > 3 * red) & (blue > 2 * red))
    assert len(columns) > 500
    assert columns.mean() < picture.shape[1] / 3  # the green ball is to the left


def test_the_scenes_other_objects_sound_when_asked(page):
    play(page, np.r_[1e-6, np.zeros(4800)])
    assert np.abs(listen(page, 9600)).max() < 1e-5
    page.get_by_role("button", name="More sounds").click()
    assert listen(page, 36000).std() > 1e-3


def test_the_keyboard_alone_works_the_page(page, demo_onnx):
    for key in ("Tab", "Tab", "Home", *["ArrowRight"] * 37, "ArrowUp", "Shift+ArrowUp"):
        page.keyboard.press(key)
    expect_source_at(page, HrtfModel(demo_onnx), 175, 6)
    for key in ("Tab", *["ArrowDown"] * 25):
        page.keyboard.press(key)
    expect(page.locator(":focus")).to_have_attribute("aria-valuetext", "90° down")
    for key in ("Tab", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator(":focus")).to_have_attribute("aria-valuetext", "0.98 m")
    for key in ("Tab", "Space", "Tab"):
        page.keyboard.press(key)
    for _ in range(page.locator("option").count()):
        assert 0.003 < np.abs(listen(page, 24000)[12000:]).max() < 0.5
        page.keyboard.press("ArrowDown")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    page.wait_for_function("azimuth.ariaValueNow < 0")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.press("Home")
    expect(page.get_by_label("Volume")).to_have_value("0")
    assert np.abs(listen(page, 24000)[12000:]).max() < 1e-5


def test_what_is_heard_is_the_sound_through_the_models_filters(page, demo_onnx):
    model, loop = HrtfModel(demo_onnx), np.random.default_rng(0).uniform(-0.5, 0.5, 1024)
    loop = np.fft.irfft(np.fft.rfft(loop)[:340], 1024)  # up to 16 kHz
    play(page, loop)
    listen(page, 1)
    drag(page, "Azimuth", (0.8, 0.2))
    drag(page, "Elevation", (0.7, 0.2))
    heard = listen(page, 24000)[-1024:]
    spectra = np.fft.rfft(model.hrir(azimuth=-45, elevation=45, distance=1), 1024) * np.fft.rfft(
        loop
    )
    shifts = [np.roll(np.fft.irfft(spectra).T, shift, axis=0) for shift in range(1024)]
    expected = max(shifts, key=lambda shifted: np.vdot(shifted, heard))
    gain = np.vdot(expected, heard) / np.vdot(expected, expected)
    assert np.abs(heard - gain * expected).max() < 0.01 * np.abs(heard).max()
    loudest = np.abs(model.hrtf(azimuth=np.arange(360))).max()
    assert gain * loudest == pytest.approx(0.7**2, rel=0.2)


def test_a_jump_across_the_head_makes_no_click(page):
    drag(page, "Azimuth", (0.1, 0.5))
    play(page, 0.5 * np.sin(2 * np.pi * np.arange(48000) / 16))
    lead_in = listen(page, 24000)[-2000:]
    drag(page, "Azimuth", (0.9, 0.5))
    heard = np.concatenate([lead_in, listen(page, 12000)])
    before, after = heard[:1000].std(axis=0), heard[-1000:].std(axis=0)
    assert before[0] / before[1] > 1.5 < after[1] / after[0]
    # A click is broad, so it shows far above the 3 kHz tone.
    assert splatter_db(heard, 5000, 48000) < -50


def test_a_wrong_file_is_explained_and_the_open_model_stays(page):
    data = onnx_bytes(model_of(FIELD))
    for content, message in (
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "SOFA file; make a model from it with `hrtf-export"),
        (pack_bytes(data)[:-1], "shorter or longer"),
        (data.replace(b"Tanh", b"Tonh"), "damaged or cut short"),
    ):
        choose(page, "Open a model", "wrong.onnx", content)
        expect(page.get_by_role("alert")).to_contain_text(message)
    choose(page, "Your sound", "notes.wav", b"some text")
    expect(page.get_by_role("alert")).to_contain_text("Cannot play notes.wav.")
    expect(page.locator("#facts")).to_contain_text("my head.hrtf")
    page.get_by_role("button", name="Play").click()
    assert listen(page, 24000).any()


def test_a_dropped_model_takes_over_the_sound_and_its_text_stays_text(page):
    data = onnx_bytes(model_of(random_field(sample_rate=16000)))
    metadata = HrtfModel(data).info.to_metadata() | {"hrtf.source_credit": "<b>Åse & co</b>"}
    metadata["hrtf.elevation_range"] = "[10, 80]"
    page.get_by_role("button", name="Play").click()
    assert listen(page, 12000).any()
    page.evaluate(DROP, ["<i>.onnx", encoded(with_metadata(data, metadata))])
    for text in ("<i>.onnx", "<b>Åse & co</b>", "32 taps at 16 kHz"):
        expect(page.locator("#facts")).to_contain_text(text)
    expect_source_at(page, HrtfModel(data), 30, 0)
    expect(page.get_by_text("extrapolating")).to_be_visible()
    assert np.abs(listen(page, 32000)[-8000:]).max() > 0.003


def test_separate_frequencies_are_drawn_but_not_played(page, url):
    field = replace(FIELD, sample_rate=None, taps=None, frequencies_hz=FIELD.frequencies_hz + 500)
    page.goto(url.split("?")[0])
    choose(page, "Choose a file", "few.onnx", onnx_bytes(model_of(field), split_delay=True))
    expect(page.get_by_text("drawn but not played")).to_be_visible()
    expect(page.get_by_role("button", name="Play")).to_be_disabled()
    assert page.get_attribute("#magnitudes path.left", "d").count("M") == 17


def test_the_server_explains_why_it_cannot_start(folder, url):
    for arguments, message in (
        (["missing.onnx"], "cannot read"),
        (["--port", re.search(r":(\d+)", url)[1]], "choose another with --port"),
        (["--port", "eighty"], "must be a number"),
    ):
        command = ["node", folder / "examples/web/serve.js", *arguments]
        ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert (ended.returncode, message in ended.stderr) == (1, True)
