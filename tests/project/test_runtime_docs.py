"""The runtime's manual pages say what the code does."""

import re
import shutil
from dataclasses import fields
from pathlib import Path

import pytest

from hrtf_export.cli import main
from hrtf_runtime import ModelInfo
from hrtf_runtime.contract import _ENTRIES
from support.paths import FIXTURES, ROOT

DOCS = ROOT / "docs"


@pytest.mark.parametrize(
    ("page", "name", "shape"),
    [
        ("runtime.md", "delays", (72, 2)),
        ("rendering.md", "stereo", (25600 + 383, 2)),
        ("distance.md", "approach", (4, 2, 32)),
        ("integration.md", "values", (1, 2)),
    ],
)
def test_the_python_examples_run(page, name, shape, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FIXTURES / "model_v1.onnx", "subject.onnx")
    assert main(["info", "subject.onnx", "--vectors"]) == 0
    Path("vectors.json").write_text(capsys.readouterr().out)
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    exec(code, names := {})
    assert names[name].shape == shape


def test_the_specification_lists_every_metadata_key():
    text = (DOCS / "model-file.md").read_text("utf-8")
    listed = re.findall(r"^\| `(hrtf\.\w+)` \|.*\| `(\w+)` \|$", text, re.MULTILINE)
    assert dict(listed) == {_ENTRIES[field.name].key: field.name for field in fields(ModelInfo)}
