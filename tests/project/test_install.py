"""The packages work when installed outside the checkout.

Each goes into a new environment that borrows this one's third-party packages, to spare downloading
them again. Building needs the package index, for setuptools.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement

from hrtf_export.graph.onnx_file import export_onnx
from support.commands import BRIEF, write_head
from support.models import model_of, random_field
from support.paths import ROOT
from support.tools import need

pytestmark = [pytest.mark.toolchain, pytest.mark.skipif(os.name == "nt", reason="needs symlinks")]


def run(*command, cwd):
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    """A repository of the tracked files as they are now, so that no stray file can help."""
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    folder = tmp_path / "clone"
    for name in run("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    run(*git, "init", cwd=folder)
    run(*git, "add", "--all", cwd=folder)
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "test", cwd=folder)
    return folder


def install(requirement, folder, borrowed):
    """The scripts folder of a new environment with `requirement` and the `borrowed` packages."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for package in borrowed:
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(package.locate_file(top))
    pip = (sys.executable, "-m", "pip", "--python", folder / "bin" / "python")
    run(*pip, "install", "--no-compile", requirement, cwd=folder)
    return folder / "bin"


def needed_by(project):
    """The installed packages that `project` declares, and theirs: what a user would get."""
    wanted = tomllib.loads((project / "pyproject.toml").read_text())["project"]["dependencies"]
    found = {}
    while wanted:
        requirement = Requirement(wanted.pop())
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            package = distribution(requirement.name)
            if found.setdefault(package.name, package) is package:
                wanted += package.requires or []
    return list(found.values())


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_installed_tool_fits_and_reports(clone, tmp_path, way):
    requirement = f"git+{clone.as_uri()}"
    if way == "wheel":  # by way of the source archive, which checks that too
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=clone)
        (requirement,) = (tmp_path / "dist").glob("*.whl")
    scripts = install(requirement, tmp_path / "environment", needed_by(clone))
    shutil.rmtree(clone)
    write_head(tmp_path / "head.sofa")
    run(scripts / "hrtf-export", "head.sofa", "--report", "page.html", *BRIEF, cwd=tmp_path)
    facts = json.loads(run(scripts / "hrtf", "info", "head.onnx", "--json", cwd=tmp_path))
    assert (facts["source_name"], facts["directions"]) == ("head.sofa", 60)
    assert "Median plane" in (tmp_path / "page.html").read_text("utf-8")
    assert "upsample" in run(scripts / "hrtf", "--help", cwd=tmp_path)
    where = "import hrtf_export; print(hrtf_export.__file__)"
    assert str(tmp_path / "environment") in run(scripts / "python", "-c", where, cwd=tmp_path)


def test_the_runtime_installs_alone_and_works_without_torch(clone, tmp_path):
    scripts = install(clone / "runtime", tmp_path / "environment", needed_by(clone / "runtime"))
    shutil.rmtree(clone)
    field = random_field(compact=True)
    export_onnx(model_of(field), tmp_path / "m.onnx")
    script = (
        "import importlib.util, json, hrtf_runtime\n"
        "heavy = ('torch', 'scipy', 'onnx', 'hrtf_trainer', 'hrtf_export')\n"
        "assert not any(map(importlib.util.find_spec, heavy))\n"
        "print(json.dumps(hrtf_runtime.HrtfModel('m.onnx').hrir(azimuth=90).tolist()))"
    )
    responses = json.loads(run(scripts / "python", "-c", script, cwd=tmp_path))
    expected = np.fft.irfft(field.spectra(np.array([[0.0, 1, 0]]))[0])
    assert np.array(responses) == pytest.approx(expected, abs=1e-4)
