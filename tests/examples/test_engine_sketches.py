"""The Unreal and Godot sketches, built and installed as their pages say, on stand-in engines."""

import json
import re
from functools import cache

import numpy as np
import pytest

from benchmarks.common.c_renderer import CRenderer, packed
from hrtf_export.graph.onnx_file import export_onnx
from hrtf_runtime.contract import AXES
from support.native import LIBRARY, build, error_db, run, shared_library
from support.paths import ROOT
from support.tools import need

pytestmark = pytest.mark.toolchain

EXAMPLES, HOSTS = ROOT / "examples", ROOT / "tests" / "examples" / "engines"
COMPILE = ("c++", "-std=c++17", "-Wall", "-Wextra", "-Wshadow", "-Werror", "-fno-exceptions")
QUICK = {"CMAKE_BUILD_TYPE": "Debug", "HRTF_DISPATCH": "OFF"}
FRAMES = 600
NOISE = np.float32(np.random.default_rng(0).normal(0, 0.1, 60 * FRAMES))


def forward_includes(sources, stand_in, folder):
    """Each of the engine's headers that the sources name becomes the stand-in."""
    text = "".join(path.read_text("utf-8") for path in sources)
    for name in re.findall(r'#include ["<](godot_cpp/\S+|[A-Z]\S+)[">]', text):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f'#include "{HOSTS / stand_in}"\n')


def play(folder, command, lines):
    (NOISE[:, None] * np.float32([1.5, 0.5])).tofile(folder / "sound")
    said = run(*command, input="".join(f"{line}\n" for line in lines), cwd=folder).stdout
    return np.fromfile(folder / "heard", np.float32).reshape(-1, 2), said


@pytest.fixture(scope="module")
def models(tmp_path_factory, compact_fit):
    @cache
    def find(axes="sofa"):
        export_onnx(compact_fit, path := tmp_path_factory.mktemp("model") / "m.onnx", axes=axes)
        return packed(path)

    return find


@pytest.fixture(scope="module")
def in_c(tmp_path_factory, models):
    def render(position, first, last):
        renderer = CRenderer(shared_library(tmp_path_factory), models(), 48000, 1, len(NOISE))
        renderer.call("set_position", 0, position)
        return renderer.process([NOISE[first * FRAMES : last * FRAMES]])

    return render


@pytest.fixture(scope="module")
def unreal(tmp_path_factory):
    need("c++")
    game, work = tmp_path_factory.mktemp("MyGame"), tmp_path_factory.mktemp("unreal")
    run("cmake", "--install", build(EXAMPLES / "unreal", work, **QUICK), "--prefix", game)
    plugin = game / "Plugins" / "HrtfAudio"
    sources = list(plugin.rglob("*.cpp"))
    forward_includes(sources, "unreal.h", work)
    links = ["-I", work, "-I", plugin / "ThirdParty/include", plugin / "ThirdParty/Linux/libhrtf.a"]
    run(*COMPILE, *sources, HOSTS / "unreal_host.cpp", *links, "-o", work / "host")

    def start(model, lines, channels=1):
        path = plugin / "Resources" / "subject.hrtf"
        path.unlink(missing_ok=True)
        if model is not None:
            path.write_bytes(model)
        return play(game, [work / "host", channels], lines)

    start.game = game
    return start


@pytest.fixture(scope="module")
def godot(tmp_path_factory):
    need("c++")
    game, work = tmp_path_factory.mktemp("my_game"), tmp_path_factory.mktemp("godot")
    bindings = tmp_path_factory.mktemp("godot-cpp")
    forward_includes((EXAMPLES / "godot" / "src").iterdir(), "godot.h", bindings)
    (bindings / "CMakeLists.txt").write_text(
        "add_library(godot-cpp INTERFACE)\ntarget_include_directories(godot-cpp INTERFACE .)\n"
    )
    build(EXAMPLES / "godot", work, GODOT_CPP=bindings, **QUICK)
    run("cmake", "--install", work, "--prefix", game)
    folders = [EXAMPLES / "godot/src", EXAMPLES / "common", ROOT / "runtime/onnx/src", bindings]
    includes = [f"-I{folder}" for folder in (*folders, LIBRARY / "include")]
    sources = [*EXAMPLES.glob("godot/src/*.cpp"), HOSTS / "godot_host.cpp"]
    run(*COMPILE, *includes, *sources, work / "hrtf" / "libhrtf.a", "-o", work / "host")

    def start(model, lines, reference=0):
        (game / "subject.hrtf").unlink(missing_ok=True)
        if model is not None:
            (game / "subject.hrtf").write_bytes(model)
        return play(game, [work / "host", "subject.hrtf", reference], lines)

    start.game = game
    return start


@pytest.mark.parametrize(("axes", "channels"), list(zip(AXES, [1, 2, 1, 2], strict=True)))
def test_unreal_hears_from_the_listener_in_metres(unreal, models, in_c, axes, channels):
    heard, said = unreal(models(axes), ["1020 10 5"] * 3, channels)
    assert said == ""
    assert error_db(heard, in_c([0.1, 0.2, 0.05], 0, 3)) < -80


def test_unreal_keeps_nothing_of_a_released_source(unreal, models, in_c):
    heard = unreal(models(), ["1200 0 0", "release", "800 0 0"])[0]
    assert error_db(heard[FRAMES:], in_c([0, -2, 0], 1, 2)) < -80


def test_the_unreal_plugin_is_installed_alone_and_names_its_module(unreal):
    need("mcs")
    assert [path.name for path in unreal.game.glob("*/*")] == ["HrtfAudio"]
    plugin = unreal.game / "Plugins" / "HrtfAudio"
    (module,) = json.loads((plugin / "HrtfAudio.uplugin").read_text())["Modules"]
    run("mcs", "--parse", plugin / "Source" / module["Name"] / f"{module['Name']}.Build.cs")


def test_godot_hears_a_near_source_and_a_loss(godot, models, in_c):
    heard, said = godot(models(), ["-0.2 0.05 -0.1"] * 3)
    assert said == ""
    assert error_db(heard, in_c([0.1, 0.2, 0.05], 0, 3)) < -80
    assert error_db(godot(models(), ["8 0 0"] * 3, 2)[0], in_c([0, -8, 0], 0, 3) / 4) < -80


def test_a_jump_takes_a_moment_and_arrives_past_a_bad_position(godot, models, in_c):
    heard = godot(models(), ["0.3 0 0", *["-2 0 0"] * 2, *["nan 0 0"] * 57])[0]
    errors = [
        error_db(*(sound[block * FRAMES :][:FRAMES] for sound in (heard, in_c([0, 2, 0], 0, 60))))
        for block in (1, 59)
    ]
    assert errors[0] > -10
    assert errors[1] < -60


def test_the_godot_extension_names_what_is_installed(godot):
    addon = godot.game / "addons" / "hrtf"
    settings = dict(re.findall(r'(\S+) = "(.*)"', (addon / "hrtf.gdextension").read_text()))
    library = godot.game / settings["linux.debug"].removeprefix("res://")
    assert f" {settings['entry_symbol']}\n" in run("nm", "-D", "--defined-only", library).stdout
    called = re.findall(r"_effect\.(\w+)\(", (addon / "hrtf_source_3d.gd").read_text())
    bound = re.findall(r'D_METHOD\("(\w+)"', (EXAMPLES / "godot/src/hrtf_effect.cpp").read_text())
    assert {*called} == {*bound, "get_instance_id"}


@pytest.mark.parametrize("engine", ["unreal", "godot"])
@pytest.mark.parametrize(
    ("model", "cause"),
    [(None, "cannot be read|is missing"), (b"", "not a packed"), (b"ONNX" * 99, "not a packed")],
    ids=["missing", "empty", "other"],
)
def test_a_bad_model_is_named_and_silent(request, engine, model, cause):
    heard, said = request.getfixturevalue(engine)(model, ["1 0 0", "release", "1 0 0"])
    assert re.search(f"subject.hrtf.*({cause})", said)
    assert heard.shape == (2 * FRAMES, 2)
    assert not heard.any()
