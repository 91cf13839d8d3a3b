import os
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.accuracy.openal import errors
from benchmarks.common.openal import find_library, listen
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_export.tables.short_filters import shortened
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.directions import even_directions, to_azimuth_elevation
from hrtf_trainer.acoustics.timing import onsets
from hrtf_trainer.delay.network import no_delay
from hrtf_trainer.measurements.metrics import decibels, ild_db
from support.commands import files_in
from support.commands import hrtf as hrtf
from support.models import model_bytes, random_field, with_sphere_delays

FIELD = random_field(compact=True)


def parsed(path):
    """The fields, filters [M, 2, taps] and delays [M, 2], read with none of the project's code."""
    data = Path(path).read_bytes()
    magic, rate, stereo, taps, count = struct.unpack_from("<8sIBBB", data)
    assert (magic, rate, stereo) == (b"MinPHR03", 48000, 1)
    at, fields = 15, {}
    for _ in range(count):
        millimetres, rings = struct.unpack_from("<HB", data, at)
        fields[millimetres] = list(data[at + 3 : at + 3 + rings])
        at += 3 + rings
    total = sum(map(sum, fields.values()))
    assert len(data) == at + total * 2 * (3 * taps + 1)
    triples = np.frombuffer(data, np.uint8, total * 6 * taps, at).reshape(total, taps, 2, 3)
    integers = (triples.astype(int) @ [1, 2**8, 2**16] + 2**23) % 2**24 - 2**23
    delays = np.frombuffer(data[-2 * total :], np.uint8).reshape(total, 2) / 4
    return fields, integers.swapaxes(1, 2) / 2**23, delays


def measured_at(fitted, metres, **export_options):
    measurements = replace(fitted.measurements, distance_metres=metres)
    data = onnx_bytes(replace(fitted, measurements=measurements), **export_options)
    Path("m.onnx").write_bytes(data)
    return HrtfModel(data)


@pytest.mark.parametrize(
    ("metres", "first_three"),
    [
        (1.2, [1200, 1000, 700]),
        (3.25, [2500, 1500, 1000]),
        (0.25, [2500, 1500, 1000]),
        (None, [2500, 1500, 1000]),
    ],
)
def test_any_measured_distance_gives_fields_within_the_formats_limits(hrtf, metres, first_three):
    Path("m.onnx").write_bytes(model_bytes(FIELD, metres=metres))
    assert hrtf("upsample", "m.onnx", "-o", "m.MHR", "--step", "30").code == 0
    fields, _, _ = parsed("m.MHR")
    assert list(fields) == sorted(fields, reverse=True)
    assert (list(fields)[:3], min(fields)) == (first_three, 150)
    assert len(fields) <= 16
    assert fields[150] == [1, 8, 12, 12, 12, 8, 1]


def test_azimuth_runs_clockwise_and_the_left_ear_comes_first(hrtf, compact_fit):
    model = measured_at(compact_fit, 2.0, axes="unity")
    words = ("-o", "m.mhr", "--step", "45", "--distance", "0.2", "2", "-q")
    assert hrtf("upsample", "m.onnx", *words) == (0, "", "")
    fields, filters, delays = parsed("m.mhr")
    assert fields == {2000: [1, 8, 8, 8, 1], 200: [1, 8, 8, 8, 1]}
    for first, metres in ((9, 2), (35, 0.2)):
        place = {"azimuth": -45 * np.arange(8), "distance": metres}
        wanted = ild_db(model.hrtf(**place), 128)
        assert wanted[2] < -4
        ring = slice(first, first + 8)
        np.testing.assert_allclose(ild_db(np.fft.rfft(filters[ring]), 128), wanted, atol=0.1)
        lags = 48000 * np.diff(model.delay(**place))
        np.testing.assert_allclose(np.diff(delays[ring]), lags, atol=0.13)
    assert np.linalg.norm(filters[:26], axis=-1).max() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("rate", [16000, 44100, 96000])
def test_filters_keep_their_levels_at_another_rate(rate):
    seconds = np.arange(round(rate / 200)) / rate - 0.4e-3
    response = np.exp(-((seconds / 1e-4) ** 2)) - 0.5 * np.exp(-(((seconds - 3e-4) / 1e-4) ** 2))
    hertz = np.arange(200, 5000, 200)[:, None]
    wanted = np.exp(-2j * np.pi * hertz * np.arange(len(seconds)) / rate) @ response
    found = np.exp(-2j * np.pi * hertz * np.arange(128) / 48000) @ shortened(
        response, rate, 48000, 128
    )
    np.testing.assert_allclose(found, wanted, rtol=0.02)


def test_delays_that_a_model_holds_in_its_filters_are_taken_out(hrtf, compact_fit, monkeypatch):
    """As those of --method paper, which takes a day to fit. Left in, a blend would be a comb."""
    model = measured_at(compact_fit, 2.0)
    lags = 48000 * np.diff(model.delay(azimuth=-30 * np.arange(12)))
    hrir, delay = HrtfModel.hrir, HrtfModel.delay
    monkeypatch.setattr(HrtfModel, "hrir", lambda m, split_delay=0, **at: hrir(m, **at))
    monkeypatch.setattr(HrtfModel, "delay", lambda m, **at: 0 * delay(m, **at))
    words = ("-o", "m.mhr", "--step", "30", "--stated-distance", "2", "-q")
    assert hrtf("upsample", "m.onnx", *words) == (0, "", "")
    _, filters, delays = parsed("m.mhr")
    assert np.ptp(lags) > 50
    np.testing.assert_allclose(np.diff(delays[21:33]), lags, atol=3)
    assert np.ptp(onsets(filters)) <= 4


def test_responses_too_long_for_the_format_are_cut_with_a_warning(hrtf):
    field = replace(random_field(compact=True, taps=256), delay=no_delay().network)
    Path("m.onnx").write_bytes(model_bytes(field))
    outcome = hrtf("upsample", "m.onnx", "-o", "m.mhr", "--step", "45")
    assert outcome.code == 0
    assert outcome.err.count("holds 2.7 ms of each response") == 1


def test_a_delay_too_long_for_the_format_is_cut_with_a_warning(hrtf):
    Path("m.onnx").write_bytes(model_bytes(with_sphere_delays(FIELD, 0.25)))
    outcome = hrtf("upsample", "m.onnx", "-o", "m.mhr", "--step", "45", "--stated-distance", "1")
    assert "holds 1.31 ms" in outcome.err
    assert parsed("m.mhr")[2].max() == 63


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("--distance 3", "from 0.05 to 2.5"),
        ("--stated-distance 3.25", "from 0.05 to 2.5"),
        ("--distance 1 1.0001", "within a millimetre"),
        ("--distance " + " ".join(str(n / 10) for n in range(2, 19)), "16 at most"),
        ("--step 1 --distance 1 2", "larger --step"),
        ("--step 60", "from 1 to 45"),
        ("--like m.sofa", "regular grid"),
    ],
)
def test_what_openal_soft_would_silently_replace_is_refused(hrtf, tmp_path, arguments, phrase):
    Path("m.onnx").write_bytes(model_bytes(FIELD))
    assert phrase in hrtf("upsample", "m.onnx", "-o", "m.mhr", *arguments.split()).refusal()
    assert files_in(tmp_path) == ["m.onnx"]


def test_a_model_of_separate_frequencies_is_refused(hrtf):
    Path("m.onnx").write_bytes(model_bytes(replace(FIELD, sample_rate=None, taps=None)))
    assert "no impulse responses" in hrtf("upsample", "m.onnx", "-o", "m.mhr").refusal()


@pytest.fixture(scope="module")
def library():
    found = find_library()
    if not os.environ.get("OPENAL_LIBRARY") and (
        found is None or listen(found, None, np.eye(3)).version < (1, 21)
    ):
        pytest.skip("needs OpenAL Soft 1.21 or later; name it in OPENAL_LIBRARY")
    return found


@pytest.mark.toolchain
def test_openal_soft_plays_our_head_far_and_near(hrtf, library, compact_fit):
    model = measured_at(compact_fit, 3.25)
    assert hrtf("upsample", "m.onnx", "-o", "subject.mhr").code == 0
    directions = even_directions(120)
    azimuths, elevations = to_azimuth_elevation(directions)
    metres = np.resize([10, 3.25, 0.9, 0.41, 0.26, 0.2, 0.15], 120)
    positions = metres[:, None] * directions
    wanted = model.hrir(azimuth=azimuths, elevation=elevations, distance=metres)
    ours, theirs = (listen(library, mhr, positions) for mhr in (Path("subject.mhr"), None))
    assert (ours.hrtf_name, theirs.hrtf_name) == ("subject", "Built-In HRTF")
    itd, ild, lsd = errors(model, ours.responses, wanted)
    assert itd.max() < 35
    assert ild.max() < 1
    assert lsd.mean() < 1
    assert errors(model, theirs.responses, wanted)[1].max() > 3
    far = [decibels(np.linalg.norm(h.responses[metres > 3], axis=-1).max()) for h in (ours, theirs)]
    assert far[0] == pytest.approx(far[1], abs=1.5)


@pytest.mark.toolchain
@pytest.mark.parametrize("arguments", ["--step 1 --stated-distance 0.05", "--step 45"])
def test_openal_soft_loads_the_finest_and_the_coarsest_grid(hrtf, library, arguments):
    Path("m.onnx").write_bytes(model_bytes(FIELD, metres=2))
    assert hrtf("upsample", "m.onnx", "-o", "subject.mhr", *arguments.split()).code == 0
    assert listen(library, Path("subject.mhr"), np.eye(3), 44100).hrtf_name == "subject"
