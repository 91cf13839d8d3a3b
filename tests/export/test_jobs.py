from pathlib import Path

import pytest

from hrtf_export.pipeline.jobs import plan_jobs
from hrtf_trainer.errors import HrtfError


@pytest.fixture(autouse=True)
def database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = "set/a.sofa set/b.v2.SOFA set/._a.sofa set/notes.txt odd/x[1].sofa odd/x1.sofa"
    for name in [*names.split(), "deep/p1/raw/hrtf.sofa", "deep/p2/raw/HRTF.sofa"]:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


@pytest.mark.parametrize(
    ("inputs", "output", "models"),
    [
        ("", None, "demo.onnx"),
        ("set/a.sofa", None, "a.onnx"),
        ("set/a.sofa", "x.onnx", "x.onnx"),
        ("set/a.sofa", "m/", "m/a.onnx"),
        ("set/a.sofa", "m", "m/a.onnx"),
        ("set", "m.v1", "m.v1/a.onnx m.v1/b.v2.onnx"),
        ("set/*", "m", "m/a.onnx m/b.v2.onnx"),
        ("set/a.sofa set ./set/a.sofa", "m", "m/a.onnx m/b.v2.onnx"),
        ("set/a*", "x.onnx", "x.onnx"),
        ("odd/x[1].sofa", "m", "m/x[1].onnx"),
        ("deep/**/*.* set/a.sofa", "m", "m/p1_raw_hrtf.onnx m/p2_raw_HRTF.onnx m/a.onnx"),
    ],
)
def test_where_models_go(inputs, output, models):
    jobs = plan_jobs(inputs.split(), output, None).jobs
    assert [job.model.as_posix() for job in jobs] == models.split()


def test_each_input_gets_its_own_report():
    plan = plan_jobs(["set"], "m", "pages")
    assert [job.report.as_posix() for job in plan.jobs] == ["pages/a.html", "pages/b.v2.html"]
    assert plan.folders == [Path("m"), Path("pages")]


@pytest.mark.parametrize(
    ("inputs", "output", "report", "words"),
    [
        ("set", None, None, "add `-o models/`"),
        ("set", "one.onnx", None, "names one file, but there are 2 inputs"),
        ("set", "m", "one.html", "names one file"),
        ("set", "odd/x1.sofa", None, "names one file"),
        ("set/a.sofa", "", None, "-o is empty"),
        ("set/a.sofa", None, "", "--report is empty"),
        ("deep", "m", None, "search its subfolders"),
        ("set/z*.sofa", "m", None, "matches no .sofa file"),
        ("set/a.sofa set/a.nc", "m", None, "models of the same name"),
    ],
)
def test_plans_that_cannot_work(inputs, output, report, words):
    with pytest.raises(HrtfError, match=words):
        plan_jobs(inputs.split(), output, report)
