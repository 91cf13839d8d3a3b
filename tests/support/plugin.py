"""Building the plugin, and playing it in each host."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from support.native import run
from support.paths import ROOT
from support.tools import need

PROGRAMS = ROOT / "tests" / "runtime" / "plugin"
DPF = Path(os.environ.get("DPF_ROOT", "/usr/share/dpf"))
URI = "urn:hrtf-pinn:panner"
VARIABLE = "HRTF_PANNER_MODEL"
COMPILE = ("c++", "-std=c++17", "-Wall", "-Wextra", "-Werror", "-pthread")


def make_plugins(folder, onnxruntime_root=""):
    """`make plugins` with this environment's commands, and less optimisation to save time."""
    done = run(
        *("make", "-j2", "--assume-old", ".venv/ready", "plugins", f"PLUGIN_BUILD={folder}"),
        f"BIN={Path(sys.executable).parent}",
        f"ONNXRUNTIME_ROOT={onnxruntime_root}",
        cwd=ROOT,
        env=os.environ | {"CMAKE_BUILD_TYPE": "Plain", "CFLAGS": "-O1", "CXXFLAGS": "-DNDEBUG"},
    )
    ours = [line for line in done.stderr.splitlines() if line.startswith(str(ROOT / "runtime"))]
    assert not [line for line in ours if "warning" in line]


def build_all(folder, onnxruntime_root):
    """The plugins in bin/, those without ONNX Runtime in plain/, and the tests' own host."""
    need("make", "cmake", "c++", "pkg-config")
    if not DPF.is_dir():
        need("dpf-source")
    if subprocess.run(["pkg-config", "--exists", "lilv-0", "gl", "x11"]).returncode:
        need("liblilv-dev", "libgl-dev", "libx11-dev")
    if (folder / "host").exists():
        return
    make_plugins(folder)
    shutil.copytree(folder / "bin", folder / "plain", dirs_exist_ok=True)
    make_plugins(folder, onnxruntime_root)
    flags = run("pkg-config", "--cflags", "--libs", "lilv-0", "x11").stdout.split()
    sources = [PROGRAMS / f"{name}.cpp" for name in ("host", "clap_instance", "lv2_instance")]
    # After the system's headers, as DPF has older ones of LV2.
    run(*COMPILE, "-idirafter", DPF / "distrho" / "src", *sources, *flags, "-o", folder / "host")


@dataclass(frozen=True)
class Scripted:
    sound: np.ndarray
    status: int
    latency: int
    forbidden_calls: int
    complaints: str


class Hosts:
    """Each host's method takes mono sound and the controls, and returns stereo [frames, 2]."""

    def __init__(self, plugins, host, folder):
        self.plugins, self.host, self.folder = plugins, host, folder
        (folder / "lv2").mkdir()
        (folder / "lv2" / "hrtf-panner.lv2").symlink_to(plugins / "hrtf-panner.lv2")

    def environment(self, model=None):
        return os.environ | {"LV2_PATH": str(self.folder / "lv2"), VARIABLE: str(model or "")}

    def script(self, kind, sound, lines, rate=48000, model=None, under=()):
        """Follows a script of tests/runtime/plugin/host.cpp, as "clap" or "lv2"."""
        plugin = self.plugins / "hrtf-panner.clap" if kind == "clap" else URI
        np.float32(sound).tofile(self.folder / "in")
        done = run(
            *(*under, self.host, plugin, rate, "in", "out"),
            input="\n".join(lines) + "\n",
            cwd=self.folder,
            env=self.environment(model),
        )
        heard = np.fromfile(self.folder / "out", np.float32).reshape(-1, 2)
        return Scripted(heard, *map(int, done.stdout.split()[-3:]), done.stderr)

    def clap(self, sound, rate=48000, model=None, **controls):
        lines = ["offline", *settings(controls), f"play {len(sound)}"]
        return self.script("clap", sound, lines, rate, model).sound

    def vst3(self, model=None):
        import pedalboard

        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(VARIABLE, str(model or ""))
            return pedalboard.load_plugin(str(self.plugins / "hrtf-panner.vst3"))

    def pedalboard(self, sound, rate=48000, model=None, **controls):
        plugin = self.vst3(model)
        turn(plugin, **controls)
        return through(plugin, sound, rate)

    def command(self, words, sound, rate=48000, model=None):
        """Runs a tool that reads in.wav and writes out.wav."""
        need(words[0])
        soundfile.write(self.folder / "in.wav", np.c_[sound, sound], rate, "FLOAT")
        run(*words, cwd=self.folder, env=self.environment(model))
        return soundfile.read(self.folder / "out.wav", dtype="float32")[0]

    def lv2apply(self, sound, rate=48000, model=None, **controls):
        options = [word for pair in controls.items() for word in ("-c", *pair)]
        words = ["lv2apply", "-i", "in.wav", "-o", "out.wav", *options, URI]
        return self.command(words, sound, rate, model)

    def ffmpeg(self, sound, rate=48000, model=None, **controls):
        return self.command(ffmpeg_words(lv2_filter(**controls)), sound, rate, model)


def settings(controls):
    return [f"{symbol} {value}" for symbol, value in controls.items()]


def lv2_filter(**controls):
    values = "|".join(f"{symbol}={value}" for symbol, value in controls.items())
    return r"lv2=p='urn\:hrtf-pinn\:panner'" + (f":c={values}" if values else "")


def ffmpeg_words(graph):
    return [
        "ffmpeg",
        "-y",
        "-i",
        "in.wav",
        "-filter_complex",
        graph,
        "-c:a",
        "pcm_f32le",
        "out.wav",
    ]


def turn(plugin, **controls):
    """Sets a pedalboard plugin's controls exactly; its own attributes round them."""
    for symbol, value in controls.items():
        (parameter,) = (p for name, p in plugin.parameters.items() if symbol in name.split("_"))
        least, most = parameter.min_value, parameter.max_value
        parameter.raw_value = (value - least) / (most - least)


def through(plugin, sound, rate=48000, **options):
    return plugin(np.float32([sound, sound]), rate, **options).T


def noise(frames):
    """Below 5 kHz at 48 kHz, where the renderer's delay lines are exact."""
    white = np.random.default_rng(0).uniform(-0.1, 0.1, frames)
    return np.float32(signal.sosfilt(signal.butter(12, 0.2, output="sos"), white))


def left_over_right_db(stereo):
    left, right = stereo.std(axis=0)
    return 20 * np.log10(left / right)
