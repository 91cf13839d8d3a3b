"""The plugin's window, under a mouse on a virtual screen."""

import shlex
import shutil
import sys

import pytest

from support.native import error_db
from support.plugin import PROGRAMS, noise
from support.tools import need

pytestmark = pytest.mark.toolchain


def test_a_user_sees_an_error_chooses_a_model_and_moves_the_source(hosts, models, tmp_path):
    need("xvfb-run", "xdotool", "ffmpeg")
    (tmp_path / "heads").mkdir()
    model, sound = shutil.copy(models["hrtf"], tmp_path / "heads"), noise(6400)
    user = shlex.join([sys.executable, str(PROGRAMS / "user.py")])
    lines = ["open-editor", f"shell-while-playing {user}", "play 64", "save project"]
    hosts.script("clap", sound, lines, model="heads/gone.hrtf", under=["xvfb-run", "-a"])
    heard = hosts.script("clap", sound, ["load project", "play 6400"]).sound
    expected = hosts.clap(sound, model=model, azimuth=90, distance=5.25, gain=-17.5)
    assert error_db(heard, expected) < -80
