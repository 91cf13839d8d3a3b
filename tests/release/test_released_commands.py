"""Every released flag, exit code and JSON key. Later releases add to these and change none."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hrtf_runtime import HrtfModel
from hrtf_trainer import load_prior, read_sofa

BRIEF = "--compact --steps 5 --width 8 --threads 1"
READING = "--radius --swap-ears --mirror-azimuth"
EXPORT = (
    "--demo -o --skip-existing -q --quiet --compact --sample-rate --taps --normalize --output "
    "--split-delay --axes --quality --prior --method --depth --width --steps --seed --device "
    f"--threads --holdout --report {READING}"
)
FLAGS = {
    "hrtf": "--version export info evaluate render pack upsample prior",
    "hrtf-export": f"--version {EXPORT}",
    "hrtf export": EXPORT,
    "hrtf info": f"--json --vectors {READING}",
    "hrtf evaluate": f"--json --report {READING}",
    "hrtf render": "-o --out --azimuth --elevation --orbit --gain -q --quiet",
    "hrtf pack": "-o --out --half -q --quiet",
    "hrtf upsample": "-o --out --step --like -q --quiet",
    "hrtf prior": f"-o -q --quiet {READING}",
}
SOURCE_KEYS = "source_name source_licence source_credit source_sha256"
SHARED_KEYS = (
    "kind size_bytes directions frequencies_hz sample_rate taps removed_delay_seconds "
    f"distance_metres elevation_range_degrees largest_gap_degrees {SOURCE_KEYS}"
)
SCORE_KEYS = "lsd_db ild_db itd_microseconds e_db"


def missing(names, found):
    return set(names.split()) - set(found)


@pytest.mark.parametrize("flag", ["-h", "--help"])
@pytest.mark.parametrize("command", FLAGS)
def test_help_lists_every_flag(shell, command, flag):
    words = shell(f"{command} {flag}").out.replace(",", " ").split()
    assert not missing(FLAGS[command], words)


@pytest.mark.parametrize("command", ["hrtf", "hrtf-export"])
def test_the_version(shell, command):
    assert shell(f"{command} --version").out.startswith("hrtf-pinn 0.")


@pytest.mark.parametrize("command", ["hrtf-export", "hrtf export"])
def test_export_flags_reach_the_model(shell, command):
    done = shell(
        f"{command} head.sofa -o m.onnx --compact --sample-rate 24000 --taps=40 --normalize "
        "--output hrir --split-delay --axes unity --quality quick --prior known.npz "
        "--method default --depth 2 --width 8 --steps 5 --seed 7 --device cpu --threads 1 "
        "--holdout 0.2 --radius 1 --swap-ears --mirror-azimuth --quiet"
    )
    info = HrtfModel("m.onnx").info
    assert done.out == ""
    assert (info.layout, info.sample_rate, info.taps) == ("compact", 24000, 40)
    assert (info.output, info.split_delay, info.axes) == ("hrir", True, "unity")
    options = {"quality": "quick", "method": "default", "seed": 7, "depth": 2, "width": 8}
    assert info.options.items() >= {**options, "steps": 5}.items()
    assert info.gain != 1
    assert info.prior_credit
    assert not missing(SCORE_KEYS, info.holdout_scores)


def test_export_defaults(shell):
    shell("hrtf-export head.sofa --steps 2 -q")
    info = HrtfModel("head.onnx").info
    assert (info.layout, info.networks, info.sample_rate, info.taps) == ("bank", 8 * 17, 16000, 32)
    assert (info.output, info.split_delay, info.axes, info.gain) == ("hrtf", False, "sofa", 1)
    options = {"quality": "default", "method": "default", "seed": 0, "depth": 3}
    assert info.options.items() >= options.items()


def test_export_of_the_demo_and_by_the_papers_method(shell):
    shell(f"hrtf-export --demo {BRIEF} --report page.html")
    assert HrtfModel("demo.onnx").info.sample_rate == 48000
    assert "<html" in Path("page.html").read_text("utf-8")
    shell("hrtf-export head.sofa --method paper --steps 2 -opaper.onnx")
    assert HrtfModel("paper.onnx").info.options["method"] == "paper"


def test_export_of_a_database(shell):
    Path("models").mkdir()
    Path("models/a.onnx").write_bytes(b"kept")
    Path("heads/bad.sofa").write_bytes(b"not SOFA")
    done = shell(f"hrtf-export heads -o models/ --skip-existing {BRIEF}", code=1)
    assert "bad.sofa" in done.err
    assert Path("models/a.onnx").read_bytes() == b"kept"
    assert HrtfModel("models/c.onnx").info.source_name == "c.sofa"


def test_the_keys_of_info(shell):
    model = json.loads(shell("hrtf info model.onnx --json").out)
    own = "format_version networks output split_delay axes layout gain prior_credit options"
    assert not missing(f"{SHARED_KEYS} {own} fit_scores holdout_scores", model)
    assert not missing(SCORE_KEYS, model["fit_scores"])
    assert (model["kind"], model["directions"], model["format_version"]) == ("model", 60, 1)
    line = "hrtf info --json head.sofa --radius 1 --swap-ears --mirror-azimuth"
    sofa = json.loads(shell(line).out)
    assert not missing(f"{SHARED_KEYS} hole_share notes", sofa)
    assert (sofa["kind"], sofa["directions"], sofa["taps"]) == ("sofa", 60, 32)


def test_the_keys_and_values_of_vectors(shell, fixtures):
    found = json.loads(shell("hrtf info model.onnx --vectors").out)
    stored = json.loads((fixtures / "model_v1_vectors.json").read_text())
    cases = {case["name"]: case for case in found["vectors"]}
    for expected in stored.pop("vectors"):
        assert cases[expected["name"]]["direction"] == expected["direction"]
        for key, tolerance in stored["tolerance"].items():
            np.testing.assert_allclose(cases[expected["name"]][key], expected[key], atol=tolerance)
    assert {key: found[key] for key in stored} == stored


def test_the_keys_of_evaluate(shell):
    flags = "--json --report page.html --radius 1 --swap-ears --mirror-azimuth"
    found = json.loads(shell(f"hrtf evaluate model.onnx head.sofa {flags}").out)
    assert not missing("trained unseen overall nearest frequencies_hz", found)
    assert not missing(f"directions bands per_bin {SCORE_KEYS}", found["overall"])
    assert not missing("low_hz high_hz e_db", found["overall"]["bands"][0])
    assert not missing("e_db level_error_db", found["overall"]["per_bin"])
    assert Path("page.html").is_file()


def test_render_flags(shell):
    def levels_db(flags, part=slice(None)):
        assert shell(f"hrtf render model.onnx in.wav {flags}").out == ""
        return 10 * np.log10(np.mean(soundfile.read("out.wav")[0][part] ** 2, axis=0))

    left = levels_db("-o out.wav -q --azimuth 60 --elevation -20")
    assert left[0] > left[1] + 3
    right = levels_db("--out out.wav --quiet --azimuth -60 --elevation=-20 --gain -6")
    assert right[::-1] == pytest.approx(left - 6, abs=1)
    assert np.diff(levels_db("-o out.wav -q --orbit -1", slice(2000, 6000))) > 3


def test_pack_flags(shell):
    assert shell("hrtf pack model.onnx -o full.hrtf -q").out == ""
    assert shell("hrtf pack model.onnx --out half.hrtf --half --quiet").out == ""
    shell("hrtf pack model.onnx -o array.h")
    assert Path("full.hrtf").read_bytes().startswith(b"\x89HRTF")
    assert Path("half.hrtf").stat().st_size < 0.8 * Path("full.hrtf").stat().st_size
    assert "unsigned char" in Path("array.h").read_text("utf-8")


def test_upsample_flags(shell):
    assert shell("hrtf upsample model.onnx -o grid.sofa --step 30 -q").out == ""
    assert len(read_sofa("grid.sofa").directions) == 12 * 5 + 2
    assert shell("hrtf upsample model.onnx --out like.sofa --like head.sofa --quiet").out == ""
    expected = read_sofa("head.sofa").directions
    np.testing.assert_allclose(read_sofa("like.sofa").directions, expected, atol=1e-6)


def test_prior_flags(shell):
    assert shell("hrtf prior heads -q").out == ""
    assert len(load_prior("prior.npz").sources) == 3
    shell("hrtf prior heads head.sofa -o p.npz --quiet --radius 1 --swap-ears --mirror-azimuth")
    assert len(load_prior("p.npz").sources) == 4


@pytest.mark.parametrize(
    ("code", "line"),
    [
        (1, "hrtf-export missing.sofa"),
        (1, "hrtf-export --quiet"),
        (1, "hrtf-export head.sofa --depth 99"),
        (1, "hrtf-export head.sofa --holdout 2"),
        (1, "hrtf-export head.sofa --method paper --compact"),
        (1, "hrtf info missing.onnx"),
        (1, "hrtf info heads"),
        (1, "hrtf evaluate head.sofa model.onnx"),
        (1, "hrtf render model.onnx missing.wav -o out.wav"),
        (1, "hrtf render model.onnx in.wav -o out.wav --elevation 100"),
        (1, "hrtf pack head.sofa -o m.hrtf"),
        (1, "hrtf upsample model.onnx -o dense.sofa --step 7"),
        (1, "hrtf prior heads -o prior.txt"),
        (2, "hrtf"),
        (2, "hrtf-export"),
        (2, "hrtf frobnicate"),
        (2, "hrtf-export head.sofa --comp"),
        (2, "hrtf-export head.sofa --taps many"),
        (2, "hrtf-export head.sofa --axes maya"),
        (2, "hrtf-export head.sofa --output m.onnx"),
        (2, "hrtf info"),
        (2, "hrtf render model.onnx in.wav"),
        (2, "hrtf pack model.onnx"),
        (2, "hrtf upsample model.onnx -o dense.sofa --step 10 --like head.sofa"),
        (2, "hrtf prior"),
    ],
)
def test_exit_codes(shell, code, line):
    before = set(Path().iterdir())
    done = shell(line, code)
    assert done.out + done.err
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_exit_codes_of_signals(shell, monkeypatch, number, code):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(number))
    shell("hrtf pack model.onnx -o m.hrtf", code)
    assert not Path("m.hrtf").exists()
