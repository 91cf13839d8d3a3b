"""`hrtf info`, `hrtf evaluate` and the report."""

import base64
import io
import json
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.image
import numpy as np
import pytest

from hrtf_export.evaluation.comparison import compare
from hrtf_export.graph.onnx_file import export_onnx, onnx_bytes
from hrtf_export.report.figures import HORIZONTAL, magnitudes_png
from hrtf_export.report.page import report_page
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from hrtf_trainer.measurements.responses import Source
from hrtf_trainer.sofa import read_sofa
from support.commands import BRIEF, files_in, tiny_head, write_head
from support.commands import hrtf as hrtf
from support.models import model_of, random_field
from support.sofa_files import write

AWKWARD = "<script>alert(1)</script> $\\frac{ {{ 7*7 }} [/b] [red]:fire: \x1b[2J\nFit error  none"
FITTED = model_of(random_field(compact=True, sample_rate=16000, taps=48))


@pytest.fixture
def pair(tmp_path):
    """A model of random weights, and a head with 45 directions that it was trained at."""
    head = read_sofa(write_head(tmp_path / "head.sofa", License=AWKWARD))
    export_onnx(replace(FITTED, measurements=head.select(np.arange(45))), tmp_path / "m.onnx")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("name", ["m.onnx", "head.sofa"])
def test_info_describes_either_file_and_keeps_its_text_harmless(hrtf, pair, name):
    out = hrtf("info", name).out
    assert "48 taps at 16 kHz" in out
    assert "[2J" in out
    assert "[/b] [red]:fire:" in out
    assert "\x1b" not in out
    assert "\nFit error" not in out
    facts = json.loads(hrtf("info", name, "--json").out)
    assert facts["directions"] == {"model": 45, "sofa": 60}[facts["kind"]]
    assert (facts["sample_rate"], facts["taps"], facts["source_name"]) == (16000, 48, "head.sofa")


def test_info_shows_the_level(hrtf, tmp_path):
    write_head(tmp_path / "usual.sofa")
    write_head(tmp_path / "loud.sofa", replace(tiny_head(), spectra=100 * tiny_head().spectra))
    usual = json.loads(hrtf("info", "usual.sofa", "--json").out)["level_db"]
    assert 0 < usual < 8
    assert (
        f"{usual + 40:+.1f} dB from 200 Hz to 6 kHz, which is very loud"
        in hrtf("info", "loud.sofa").out
    )


def test_the_ears_can_be_chosen_and_balanced(hrtf, tmp_path):
    responses = tiny_head().impulse_responses()[:, [1, 1, 0]] * [[0.1], [1], [1]]
    stored = {"Data_IR": ("MRN", responses), "Data_Delay": None, "ReceiverPosition": None}
    write(tmp_path / "aid.sofa", tiny_head(), **stored)
    assert "--receivers LEFT RIGHT" in hrtf("info", "aid.sofa").refusal()
    assert "right ear 20 dB quieter" in hrtf("info", "aid.sofa", "--receivers", "3", "1").err
    mended = hrtf("info", "--receivers", "3", "1", "aid.sofa", "--balance-ears")
    assert (mended.code, mended.err) == (0, "")
    assert "right ear was raised" in mended.out


def test_info_vectors_are_the_models_outputs(hrtf, pair):
    case = json.loads(hrtf("info", "m.onnx", "--vectors").out)["vectors"][2]
    assert np.array(case["hrtf"]) @ [1, 1j] == pytest.approx(
        HrtfModel("m.onnx").hrtf(case["direction"]), abs=1e-4
    )


def test_light_commands_do_not_load_heavy_libraries(pair, tmp_path):
    script = (
        "import sys; from hrtf_export.cli import main\n"
        "assert main(['info', 'm.onnx']) == 0 and 'sofar' not in sys.modules\n"
        "assert main(['info', 'head.sofa']) == main(['evaluate', 'm.onnx', 'head.sofa']) == 0\n"
        "assert not {'torch', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("info none.onnx", "none.onnx"),
        ("info none.sofa", "none.sofa"),
        ("info head.sofa --vectors", "needs a model"),
        ("info m.onnx --swap-ears", "are for SOFA files"),
        ("evaluate head.sofa m.onnx", "the model comes first"),
        ("evaluate m.onnx head.sofa --report head.sofa", ".html"),
    ],
)
def test_refusals(hrtf, pair, arguments, words):
    assert words in hrtf(*arguments.split()).refusal()


def test_evaluate_prints_the_same_figures_as_a_table_and_as_json(hrtf, pair):
    table = [line.split() for line in hrtf("evaluate", "m.onnx", "head.sofa").out.splitlines()]
    result = json.loads(hrtf("evaluate", "m.onnx", "head.sofa", "--json").out)
    groups = [result[name] for name in ("trained", "unseen", "overall", "nearest")]
    assert ["Trained", "Unseen", "All", "Nearest", "neighbour"] in table
    assert ["Directions", "45", "15", "60", "15"] in table
    assert ["LSD", "(dB)", *(f"{group['lsd_db']:.2f}" for group in groups)] in table
    assert [
        "E,",
        "4",
        "to",
        "8",
        "kHz",
        *(f"{g['bands'][4]['e_db']:z.1f}" for g in groups),
    ] in table
    swapped = json.loads(hrtf("evaluate", "m.onnx", "head.sofa", "--json", "--swap-ears").out)
    assert swapped["overall"]["ild_db"] != result["overall"]["ild_db"]


def test_a_holdout_report_is_self_contained_and_keeps_text_as_text(hrtf, tmp_path):
    write_head(tmp_path / "a&b $_$.sofa", License=AWKWARD)
    arguments = ("--holdout", "0.2", "--report", "page.html", "-o", "m.onnx", "-q", *BRIEF)
    assert hrtf("export", "a&b $_$.sofa", *arguments) == (0, "", "")
    assert files_in(tmp_path) == ["a&b $_$.sofa", "m.onnx", "page.html"]
    page = Page((tmp_path / "page.html").read_text("utf-8"))
    assert not page.tags & {"script", "link"}
    assert "<script>alert(1)</script> $\\frac{ {{ 7*7 }}" in page.text
    assert "Error at 12 held-out directions" in page.text
    assert f"LSD (dB) {HrtfModel('m.onnx').info.holdout_scores['lsd_db']:.2f}" in page.text
    assert len(page.sources) == 6
    for source in page.sources:
        assert base64.b64decode(source.removeprefix("data:image/png;base64,"))[1:4] == b"PNG"


def test_a_report_on_one_frequency_and_a_high_ring_says_what_it_cannot_show():
    field = random_field(compact=True, taps=1)
    field = replace(field, frequencies_hz=np.array([2e3]), sample_rate=None, taps=None)
    directions = from_azimuth_elevation(np.arange(0, 360, 30), 40)
    fitted = model_of(field)
    ring = replace(
        fitted.measurements,
        directions=directions,
        spectra=field.spectra(directions),
        source=Source(name="ring"),
    )
    page = Page(report_page(HrtfModel(onnx_bytes(replace(fitted, measurements=ring))), ring))
    assert "Error at 12 trained directions" in page.text
    assert "say nothing of unseen ones" in page.text
    assert "Separate frequencies give no ITD" in page.text


def test_the_map_shows_the_listeners_left_on_the_left():
    head = tiny_head(400)
    png = magnitudes_png(compare(HrtfModel(onnx_bytes(FITTED)), head), HORIZONTAL, ears=(0,))
    brightness = matplotlib.image.imread(io.BytesIO(png))[..., :3].sum(axis=-1)
    height, width = brightness.shape
    band = brightness[int(0.3 * height) : int(0.5 * height)]
    left, right = (band[:, int(a * width) : int((a + 0.08) * width)].mean() for a in (0.11, 0.31))
    assert left > right + 0.3
