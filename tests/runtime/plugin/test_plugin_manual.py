"""The commands of docs/plugin.md, run as they are written."""

import re
import shutil
import sys

import numpy as np
import pytest
import soundfile

from support.native import run
from support.paths import ROOT
from support.plugin import left_over_right_db
from support.tools import need

pytestmark = pytest.mark.toolchain


def example(language):
    page = (ROOT / "docs" / "plugin.md").read_text(encoding="utf-8")
    return re.search(rf"## Without a workstation.*?```{language}\n(.*?)```", page, re.DOTALL)[1]


@pytest.fixture
def follow(hosts):
    (hosts.folder / "build" / "plugin").mkdir(parents=True)
    (hosts.folder / "build" / "plugin" / "bin").symlink_to(hosts.plugins)
    return lambda *words, code=0: run(*words, code=code, cwd=hosts.folder, env=hosts.environment())


@pytest.mark.parametrize("channels", [1, 2])
def test_a_loud_recording_is_on_the_left_and_does_not_overflow(built, follow, tmp_path, channels):
    need("lv2apply", "ffmpeg")
    shutil.copy(built / "built_in_head.hrtf", tmp_path / "subject.hrtf")
    tone = 0.99 * np.sin(2 * np.pi * 3000 * np.arange(4410) / 44100) * np.hanning(4410)
    soundfile.write(tmp_path / "in.wav", np.transpose([tone] * channels), 44100, "PCM_16")
    follow("sh", "-ec", example("sh"))
    follow(sys.executable, "-c", example("python"))
    for host in ("lv2apply", "ffmpeg", "pedalboard"):
        heard = soundfile.read(tmp_path / f"{host}.wav")[0]
        assert left_over_right_db(heard) > 3
        assert 0.1 < np.abs(heard).max() < 0.9


def test_the_python_example_stops_without_its_model(follow):
    done = follow(sys.executable, "-c", example("python"), code=1)
    assert "subject.hrtf: Missing file" in done.stderr
