"""The manual's links lead somewhere, and its account of the Python API is true."""

import re
import tomllib
from pathlib import Path

import pytest
import soundfile

import hrtf_export
import hrtf_trainer
from support.commands import BRIEF, tiny_head, write_head
from support.commands import hrtf as hrtf
from support.paths import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/README.md")]
API = (ROOT / "docs" / "python.md").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("package", [hrtf_trainer, hrtf_export])
def test_every_public_name_exists_and_is_documented(package):
    for name in package.__all__:
        assert getattr(package, name).__name__ == name
        assert re.search(rf"`{name}\b", API), name


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_head(tmp_path / "subject.sofa", tiny_head(sample_rate=48000, taps=96))
    (code,) = re.findall(r"```python\n(.*?)```", API, re.DOTALL)
    exec(code, {})
    assert float(capsys.readouterr().out.split()[0]) < 0.5


def test_the_readme_begins_with_commands_that_end_in_sound(hrtf):
    first_screen = "\n".join((ROOT / "README.md").read_text("utf-8").splitlines()[:24])
    export, render = re.findall(r"^hrtf[ -]([^#\n]+)", first_screen, re.MULTILINE)
    assert hrtf(*export.split(), *BRIEF).code == hrtf(*render.split()).code == 0
    assert soundfile.read("orbit.wav")[0].std() > 1e-3


@pytest.mark.parametrize("package", [hrtf_trainer, hrtf_export])
def test_the_architecture_page_lists_the_folders_in_the_order_of_their_imports(package):
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]
    (layers,) = (
        contract["layers"]
        for contract in contracts["contracts"]
        if contract.get("containers") == [package.__name__]
    )
    folders = [name for name in layers[::-1] if Path(package.__path__[0], name).is_dir()]
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    section = page.partition(f"/{package.__name__}: ")[2].partition("\n## ")[0]
    assert re.findall(r"^\| `(\w+)/`", section, re.MULTILINE) == folders


def test_the_benchmarks_that_the_manual_names_exist():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    table = re.findall(
        r"^\| `(\w+\.\w+)[ `]", (ROOT / "docs/benchmarks.md").read_text("utf-8"), re.M
    )
    assert table
    for name in (*table, *re.findall(r"python -m benchmarks\.([\w.]*\w)", text)):
        assert ROOT.joinpath("benchmarks", *name.split(".")).with_suffix(".py").is_file(), name
