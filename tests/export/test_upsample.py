import ctypes
import ctypes.util
import os
import subprocess
import tempfile
import warnings
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import sofar
import soundfile

from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_export.tables import sofa_writer
from hrtf_export.tables.upsample import regular_grid, write_sofa
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from hrtf_trainer.errors import HrtfWarning
from hrtf_trainer.measurements.metrics import ild_db, itd_seconds
from hrtf_trainer.measurements.responses import Corrections, Source
from support.commands import files_in, hrtf  # noqa: F401
from support.models import model_bytes, random_field
from support.sofa_files import head, read, refuse_accents, write
from support.tools import need

# ruff: noqa: F811

FIELD = random_field(compact=True)


def stored(path):
    """The directions and the responses, read with none of the project's code."""
    with netCDF4.Dataset(path) as file:
        return file["SourcePosition"][:].data, file["Data.IR"][:].data


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.onnx").write_bytes(model_bytes(FIELD))
    return "model.onnx"


def test_the_default_file_is_valid_regular_and_holds_the_models_responses(hrtf, model):
    outcome = hrtf("upsample", model, "-o", "dense.sofa")
    assert outcome.code == 0
    assert "2,522 directions, 32 taps at 48000 Hz" in outcome.out
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sofa = sofar.read_sofa("dense.sofa", verify=True)
    assert sofa.GLOBAL_SOFAConventions == "SimpleFreeFieldHRIR"
    assert sofa.Data_SamplingRate == 48000
    assert not sofa.Data_Delay.any()
    rings = [(a, e, 1.2) for e in range(-85, 90, 5) for a in range(0, 360, 5)]
    assert sofa.SourcePosition.tolist() == [*map(list, [(0, -90, 1.2), *rings, (0, 90, 1.2)])]
    directions = from_azimuth_elevation(*sofa.SourcePosition.T[:2])
    np.testing.assert_allclose(sofa.Data_IR, np.fft.irfft(FIELD.spectra(directions)), atol=1e-4)


@pytest.mark.parametrize(
    "options", [{"axes": "unity", "split_delay": True}, {"axes": "godot", "output": "hrir"}]
)
def test_export_options_do_not_change_the_file(tmp_path, options):
    grid = regular_grid(45)
    write_sofa(HrtfModel(model_bytes(FIELD, **options)), tmp_path / "dense.sofa", grid)
    _, responses = stored(tmp_path / "dense.sofa")
    np.testing.assert_allclose(responses, np.fft.irfft(FIELD.spectra(grid)), atol=1e-4)


def test_another_files_directions_in_its_order_under_exactly_the_name_given(hrtf, model, tmp_path):
    like = head().select(np.array([9, 2, 40, 2, 17]))
    write(tmp_path / "like.sofa", like)
    assert hrtf("upsample", model, "--like", "like.sofa", "-o", "é.v2.SOFA", "-q") == (0, "", "")
    assert files_in(tmp_path) == ["like.sofa", "model.onnx", "é.v2.SOFA"]
    positions, responses = stored((tmp_path / "é.v2.SOFA").rename("plain"))
    np.testing.assert_allclose(from_azimuth_elevation(*positions.T[:2]), like.directions, atol=1e-9)
    np.testing.assert_allclose(responses, np.fft.irfft(FIELD.spectra(like.directions)), atol=1e-4)


def test_licence_and_credit_survive_a_round_trip(compact_fit, tmp_path):
    source = Source(name="tête.sofa", licence="CC BY-SA 4.0 ©", credit="TH Köln")
    fitted = replace(compact_fit, measurements=replace(compact_fit.measurements, source=source))
    write_sofa(HrtfModel(onnx_bytes(fitted)), tmp_path / "dense.sofa", regular_grid(30))
    again = read(tmp_path / "dense.sofa").source
    assert (again.licence, again.credit) == (source.licence, source.credit)


def test_a_corrected_head_is_not_passed_off_as_the_measured_one(hrtf, compact_fit, tmp_path):
    corrections = Corrections(equalize="diffuse-field", bass_crossover_hz=300)
    measurements = replace(compact_fit.measurements, corrections=corrections)
    (tmp_path / "m.onnx").write_bytes(onnx_bytes(replace(compact_fit, measurements=measurements)))
    assert hrtf("upsample", "m.onnx", "-o", "m.sofa", "--step", "90").code == 0
    assert hrtf("upsample", "m.onnx", "-o", "m.wav").code == 0
    with netCDF4.Dataset("m.sofa") as sofa, soundfile.SoundFile("m.wav") as wav:
        for comment in (sofa.Comment, wav.comment):
            assert "below 300 Hz. The source's response, so corrected, is" in comment


def test_the_name_of_another_format_is_pointed_out(hrtf, model):
    outcome = hrtf("upsample", model, "-o", "subject.hrtf", "--step", "90", "-q")
    assert outcome.code == 0
    assert "subject.hrtf is a SOFA file" in outcome.err


def test_a_distance_that_openal_soft_would_not_play(hrtf, tmp_path):
    (tmp_path / "far.onnx").write_bytes(model_bytes(FIELD, metres=3.25))
    command = ("upsample", "far.onnx", "--step", "45", "-q", "-o")
    assert "add --stated-distance 2.5" in hrtf(*command, "measured.sofa").err
    assert hrtf(*command, "stated.sofa", "--stated-distance", "2.5") == (0, "", "")
    (measured, before), (stated, after) = stored("measured.sofa"), stored("stated.sofa")
    assert (set(measured[:, 2]), set(stated[:, 2])) == ({3.25}, {2.5})
    np.testing.assert_array_equal(before, after)


def test_folders_that_netcdf_cannot_open(tmp_path, monkeypatch):
    (folder := tmp_path / "Zoë").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    refuse_accents(monkeypatch)
    write_sofa(HrtfModel(model_bytes(FIELD)), folder / "dense.sofa", regular_grid(90))
    assert files_in(folder) == ["dense.sofa"]
    assert stored((folder / "dense.sofa").rename(tmp_path / "plain"))[1].shape == (6, 2, 32)


def test_a_long_licence_is_kept_whole(tmp_path):
    licence = " ".join(f"Clause {number}." for number in range(900))
    model = HrtfModel(model_bytes(FIELD, source=Source(licence=licence)))
    write_sofa(model, tmp_path / "dense.sofa", regular_grid(90))
    sofa = sofar.read_sofa(tmp_path / "dense.sofa", verbose=False)
    assert sofa.GLOBAL_License.startswith(licence[:800])
    assert "FullLicense" in sofa.GLOBAL_License
    assert sofa.FullLicense == licence


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["--step", "7"], "the nearest that does is 6.92308"),
        (["--stated-distance", "nan"], "give metres"),
        (["--stated-distance", "0"], "give metres"),
        (["--step", "0"], "from 1 to 90"),
        (["--step", "nan"], "from 1 to 90"),
        (["--step", "10", "--like", "x.sofa"], "not allowed with"),
        (["--like", "absent.sofa"], "absent.sofa does not exist"),
        (["-o", "model.onnx"], "also an input"),
        (["-o", "absent/dense.sofa"], "folder does not exist"),
    ],
)
def test_refusals_leave_no_file(hrtf, model, tmp_path, arguments, phrase):
    assert phrase in hrtf("upsample", model, "-o", "dense.sofa", *arguments).refusal()
    assert files_in(tmp_path) == [model]


def test_a_model_of_separate_frequencies_is_refused(hrtf, tmp_path):
    (tmp_path / "few.onnx").write_bytes(model_bytes(replace(FIELD, sample_rate=None, taps=None)))
    assert "no impulse responses" in hrtf("upsample", "few.onnx", "-o", "dense.sofa").refusal()
    assert files_in(tmp_path) == ["few.onnx"]


def test_a_failed_write_spares_the_old_file(hrtf, model, tmp_path, monkeypatch):
    def full_disk(*_):
        raise RuntimeError("NetCDF: HDF error")

    monkeypatch.setattr(sofa_writer, "_write_arrays", full_disk)
    (tmp_path / "dense.sofa").write_text("old")
    assert "free space" in hrtf("upsample", model, "-o", "dense.sofa", "-q").refusal()
    assert files_in(tmp_path) == ["dense.sofa", model]
    assert (tmp_path / "dense.sofa").read_text() == "old"


def test_a_file_too_large_for_libmysofa_gets_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(sofa_writer, "LIBMYSOFA_MOST_SAMPLES", 100)
    with pytest.warns(HrtfWarning, match="larger --step"):
        write_sofa(HrtfModel(model_bytes(FIELD)), tmp_path / "dense.sofa", regular_grid(90))


@pytest.fixture
def libmysofa():
    """Gives the responses [2, taps] that libmysofa finds in a file at a point."""
    name = ctypes.util.find_library("mysofa")
    if name is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs libmysofa")
    library = ctypes.CDLL(name)
    library.mysofa_open_no_norm.restype = ctypes.c_void_p

    def responses_at(path, point):
        taps, error, delay = ctypes.c_int(), ctypes.c_int(), ctypes.c_float()
        handle = library.mysofa_open_no_norm(
            bytes(path), ctypes.c_float(48000), ctypes.byref(taps), ctypes.byref(error)
        )
        assert error.value == 0
        handle, ears = ctypes.c_void_p(handle), np.zeros((2, taps.value), np.float32)
        outputs = [ears[0].ctypes, ears[1].ctypes, ctypes.byref(delay), ctypes.byref(delay)]
        library.mysofa_getfilter_float(handle, *map(ctypes.c_float, point), *outputs)
        library.mysofa_close(handle)
        assert delay.value == 0
        return ears

    return responses_at


@pytest.mark.toolchain
@pytest.mark.parametrize("taps", [33, 512])
def test_libmysofa_gives_the_models_responses(libmysofa, tmp_path, taps):
    model = HrtfModel(model_bytes(random_field(compact=True, taps=taps)))
    write_sofa(model, tmp_path / "dense.sofa", regular_grid())
    for direction in from_azimuth_elevation([90, 305], [-40, 85]):
        found = libmysofa(tmp_path / "dense.sofa", 1.2 * direction)
        np.testing.assert_allclose(found, model.hrir(direction), atol=1e-3)


@pytest.mark.toolchain
def test_libmysofa_opens_the_file_whatever_its_texts(libmysofa, tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "dense.sofa"
    responses = rng.normal(size=(4, 2, 16))
    positions = np.array([[0, 0, 1], [90, 0, 1], [180, 0, 1], [0, 90, 1]])
    for _ in range(120):
        texts = {
            name: "".join(rng.choice(list("abc ü耳\n"), int(10 ** rng.uniform(0.5, 4))))
            for name in ("Title", "License", "References", "Origin", "Comment")
        }
        sofa_writer.write_hrir_file(path, responses, 48000, positions, texts)
        np.testing.assert_allclose(libmysofa(path, [1, 0, 0]), responses[0], atol=1e-5)


@pytest.mark.toolchain
@pytest.mark.parametrize(("channel", "side"), [(6, 1), (7, -1)], ids=["side left", "side right"])
def test_ffmpeg_puts_a_source_on_the_correct_side(hrtf, compact_onnx, channel, side):
    need("ffmpeg")
    assert hrtf("upsample", compact_onnx, "-o", "dense.sofa").code == 0
    surround = np.zeros((4096, 8))
    surround[100, channel] = 0.25
    soundfile.write("click.wav", surround, 48000, "FLOAT")
    command = "ffmpeg -nostdin -i click.wav -af sofalizer=sofa=dense.sofa -c:a pcm_f32le out.wav"
    subprocess.run(command.split(), check=True, capture_output=True)
    ears = soundfile.read("out.wav")[0].T[None]
    assert side * ild_db(np.fft.rfft(ears), ears.shape[-1])[0] > 4
    assert 0.55e-3 < side * itd_seconds(ears, 48000)[0] < 0.85e-3
