"""The plugin's window, under a mouse on a virtual screen."""

import shlex
import shutil
import sys

import pytest

from support.native import error_db, run
from support.plugin import PROGRAMS, noise, through
from support.tools import need

pytestmark = pytest.mark.toolchain

SOUND, GONE, SCREEN = noise(6400), "têtes 頭/gone.hrtf", ("xvfb-run", "-a")


@pytest.fixture
def expected(hosts, models):
    """The sound after user.py has chosen the one file beside the missing one."""
    need("xvfb-run", "xdotool", "ffmpeg")
    folder = (hosts.folder / GONE).parent
    folder.mkdir()
    model = shutil.copy(models["hrtf"], folder)
    return hosts.clap(SOUND, model=model, azimuth=90, distance=5.25, gain=-17.5)


def test_a_user_sees_an_error_chooses_a_model_and_moves_the_source(hosts, expected):
    user = shlex.join([sys.executable, str(PROGRAMS / "user.py")])
    lines = ["open-editor", f"shell-while-playing {user}", "play 64", "save project"]
    edited = hosts.script("clap", SOUND, lines, model=GONE, under=SCREEN)
    reopened = hosts.script("clap", SOUND, ["load project", "play 6400"])
    assert error_db(reopened.sound, expected) < -80
    assert "unsaved changes" in edited.complaints
    assert "unsaved changes" not in reopened.complaints


def test_the_user_does_the_same_in_pedalboard(hosts, expected):
    program = (sys.executable, PROGRAMS / "pedalboard_editor.py")
    vst3, gone = hosts.plugins / "hrtf-panner.vst3", hosts.folder / GONE
    run(*SCREEN, *program, vst3, "state", cwd=hosts.folder, env=hosts.environment(gone))
    plugin = hosts.vst3()
    plugin.raw_state = (hosts.folder / "state").read_bytes()
    assert error_db(through(plugin, SOUND)[:-48], expected[48:]) < -80
