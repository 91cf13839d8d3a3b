"""What all commands share: help, completion, and how their words are read."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import soundfile

from hrtf_export.cli import export_main
from hrtf_export.graph.onnx_file import export_onnx
from hrtf_export.options import Axes, Output
from hrtf_runtime.contract import AXES, OUTPUTS
from support.commands import BRIEF, files_in, write_head
from support.commands import hrtf as hrtf
from support.models import model_of, random_field
from support.paths import ROOT

COMMANDS = ("export", "info", "evaluate", "render", "pack", "upsample", "prior")


@pytest.fixture
def model(tmp_path):
    export_onnx(model_of(random_field(compact=True, sample_rate=16000)), tmp_path / "m.onnx")


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text))


def test_every_command_is_listed(hrtf):
    assert hrtf("--version") == (0, f"hrtf-pinn {version('hrtf-pinn')}\n", "")
    code, listing, _ = hrtf()
    assert code == 2
    assert tuple(re.findall(r"^\W (\w+)  ", listing, re.MULTILINE)) == COMMANDS
    assert "Did you mean 'info'?" in hrtf("inf").refusal()


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_parse(hrtf, name, monkeypatch):
    text = hrtf(name, "--help").out
    assert f"Usage: hrtf {name} " in text
    assert not re.search("<bool>|<list|<path>|…", text)
    examples = re.findall(r"^ +hrtf[ -](.+)$", text.partition(" Example")[2], re.MULTILINE)
    assert any(example.startswith(name) for example in examples)
    monkeypatch.setattr("hrtf_export.cli.parsing.Command.invoke", lambda *_: 77)
    for example in examples:
        assert hrtf(*shlex.split(example)).code == 77


def test_help_shows_defaults(hrtf, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    lines = (hrtf("export", "-h").out + hrtf("upsample", "-h").out).splitlines()
    for flag, default in (("--depth", "3"), ("--device", "auto"), ("--step", "(5)")):
        assert any(f" {flag} " in line and f"[default: {default}]" in line for line in lines)


def test_the_manual_names_every_flag(hrtf):
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    for name in COMMANDS:
        assert flags_in(hrtf(name, "--help").out) <= flags_in(manual)


def test_help_imports_neither_numpy_nor_torch():
    script = (
        "import sys; from hrtf_export.cli import export_main, main\n"
        "assert main(['--help']) == export_main(['--help']) == 0\n"
        f"assert not any(main([name, '--help']) for name in {COMMANDS})\n"
        "assert not {'numpy', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.DEVNULL)


def run_in_a_process(arguments, stdout=subprocess.PIPE, **environment):
    script = "import sys; from hrtf_export.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, *arguments.split()]
    env = {**os.environ, **environment}
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=env)


def test_piped_help_is_plain_and_whole_in_any_environment():
    done = run_in_a_process("export -h", GITHUB_ACTIONS="1", COLUMNS="40", PYTHONIOENCODING="ascii")
    assert done.returncode == 0
    assert b"\x1b" not in done.stdout
    assert b" --mirror-azimuth " in done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_output_that_cannot_be_written_gives_no_traceback(flag):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed, open("/dev/full", "wb") as full:
        done = run_in_a_process(flag, closed)
        assert (done.returncode, done.stderr) == (141, b"")
        assert run_in_a_process(flag, full).stderr.startswith(b"error: No space left on device\n")


def test_help_wins_over_a_mistake_and_shows_what_is_required(hrtf):
    assert "Usage: hrtf pack [OPTIONS] MODEL -o FILE" in hrtf("pack", "--bogus", "-h", "-o").out


@pytest.mark.parametrize("name", ["-1", "-m x.onnx"])
def test_a_name_that_starts_like_an_option(hrtf, model, tmp_path, name):
    (tmp_path / "m.onnx").rename(tmp_path / name)
    assert hrtf("info", name).code == 0


def test_the_choices_are_the_model_files():
    assert (get_args(Axes), get_args(Output)) == (tuple(AXES), OUTPUTS)


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("hrtf ren", ["render"]),
        ("hrtf render --az", ["--azimuth"]),
        ("hrtf-export --axes un", ["unity", "unreal"]),
        ("hrtf-export --output hri", ["hrir"]),
    ],
)
def test_bash_completes(typed, offered):
    name = typed.split()[0]
    script = f"""
        eval "$(_{name.upper().replace("-", "_")}_COMPLETE=source_bash {name})"
        COMP_WORDS=({typed}); COMP_CWORD={len(typed.split()) - 1}
        _{name.replace("-", "_")}_completion {name}; echo "${{COMPREPLY[@]}}"
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], env={**os.environ, "PATH": path}, capture_output=True, text=True
    )
    assert done.stdout.split() == offered


@pytest.mark.parametrize(
    "words", ["-o a.hrtf", "-oa.hrtf", "-o=a.hrtf", "--out=a.hrtf", "-qo=a.hrtf"]
)
def test_each_way_to_name_the_output(hrtf, model, tmp_path, words):
    assert hrtf("pack", "m.onnx", *words.split()).code == 0
    assert files_in(tmp_path) == ["a.hrtf", "m.onnx"]


def test_export_and_prior_take_the_long_form_too(hrtf, tmp_path):
    write_head(tmp_path / "a.sofa")
    write_head(tmp_path / "b.sofa", Title="another file")
    assert export_main(["a.sofa", "--out", "m.onnx", *BRIEF]) == 0
    assert hrtf("prior", ".", "--out", "p.npz").code == 0
    assert files_in(tmp_path) == ["a.sofa", "b.sofa", "m.onnx", "p.npz"]


@pytest.mark.parametrize("words", ["-o -q", "--report --compact", "-o --", "-qo --normalize", "-o"])
def test_an_option_is_not_taken_for_a_missing_name(hrtf, tmp_path, words):
    outcome = hrtf("export", "--demo", *BRIEF, *words.split())
    assert outcome.code == 2
    assert "needs a value" in outcome.refusal()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["[red]a[b].hrtf", "a b é.hrtf", "-a.hrtf"])
def test_a_name_is_taken_and_shown_as_typed(hrtf, model, tmp_path, name):
    assert f"Wrote {name}:" in hrtf("pack", "m.onnx", f"--out={name}").out
    assert (tmp_path / name).is_file()
    assert "--[/b]" in hrtf("pack", "--[/b]").refusal()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_that_is_not_utf8(hrtf, tmp_path):
    write_head(tmp_path / "head.sofa")
    assert hrtf("export", "head.sofa", "-o", "\udce9.onnx", *BRIEF).code == 0
    assert hrtf("info", "\udce9.onnx").code == 0


def test_the_built_in_sound_circles_the_head(hrtf, tmp_path, demo_onnx):
    assert hrtf("render", demo_onnx, "--demo", "-o", "orbit.wav", "--orbit", "8", "-q") == (
        0,
        "",
        "",
    )
    sound, rate = soundfile.read(tmp_path / "orbit.wav")
    assert len(sound) / rate == pytest.approx(8, abs=0.05)
    assert 0.05 < np.abs(sound).max() < 0.9
    for second, louder in ((2, 0), (6, 1)):
        power = np.mean(sound[(second - 1) * rate : (second + 1) * rate] ** 2, axis=0)
        assert power[louder] > 2 * power[1 - louder]


@pytest.mark.parametrize("words", ["", "in.wav --demo"])
def test_render_takes_one_sound(hrtf, model, words):
    outcome = hrtf("render", "m.onnx", "-o", "out.wav", *words.split())
    assert outcome.code == 2
    assert "--demo" in outcome.refusal()
