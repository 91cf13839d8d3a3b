"""Files as files: their names, what else they may be, and their size."""

import os
import subprocess
import sys
import tempfile

import netCDF4
import pytest

from support.sofa_files import assert_same, head, read, refusal, refuse_accents, write


@pytest.mark.parametrize("name", ["HEAD.SOFA", "tête à tête 耳.sofa", "head.v2.nc", "head"])
def test_any_name(tmp_path, name):
    (tmp_path / "head.sofa").write_text("a namesake, which must not be read instead")
    got = read(write(tmp_path / "draft").rename(tmp_path / name))
    assert_same(got)
    assert got.source.name == name


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have Unicode names only")
def test_a_name_in_an_old_code_page(tmp_path):
    assert_same(read(write(tmp_path / "draft").rename(tmp_path / os.fsdecode(b"t\xeate.sofa"))))


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\n<!DOCTYPE html><html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"/annex/objects/SHA256E-s1", "git annex get"),
        (b"PK\x03\x04" + bytes(99), "archive"),
        (b"RIFF" + bytes(99), "audio file"),
        (b"MATLAB 7.3 MAT-file", "MATLAB file"),
        (b"azimuth,elevation\n", "not netCDF at all"),
    ],
)
def test_other_kinds_of_file_are_named(tmp_path, content, phrase):
    (tmp_path / "head.sofa").write_bytes(content)
    assert phrase in refusal(tmp_path / "head.sofa")


def test_a_missing_file_and_a_folder(tmp_path):
    assert "does not exist" in refusal(tmp_path / "head.sofa")
    assert "is a folder" in refusal(tmp_path)


@pytest.mark.parametrize("kept", [4, 100, 50_000, -1])
def test_a_file_cut_short(tmp_path, kept, capfd):
    path = write(tmp_path / "head.sofa")
    path.write_bytes(path.read_bytes()[:kept])
    assert "cut short" in refusal(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_that_is_not_sofa(tmp_path, kind):
    with netCDF4.Dataset(tmp_path / "weather.sofa", "w", format=kind) as file:
        file.createDimension("time", 3)
        file.createVariable("rain", "f8", ("time",))
    assert "but not SOFA" in refusal(tmp_path / "weather.sofa")


def test_a_path_that_netcdf_cannot_open(tmp_path, monkeypatch):
    """As on Windows, where the temporary folder has the user's name in it too."""
    (folder := tmp_path / "Zoë").mkdir()
    path = write(folder / "head.sofa")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    refuse_accents(monkeypatch)
    assert_same(read(path))
    path.write_bytes(path.read_bytes()[:50_000])
    assert "cut short" in refusal(path)


FROM_THREADS = """
import sys, warnings
from concurrent.futures import ThreadPoolExecutor
from hrtf_export.tables.sofa_writer import write_hrir_file
from hrtf_trainer import read_sofa
from hrtf_trainer.acoustics.directions import to_azimuth_elevation
import numpy as np

def copied(number):
    head, copy = read_sofa(sys.argv[1]), f"{sys.argv[1]}.{number}"
    positions = np.column_stack([*to_azimuth_elevation(head.directions), np.ones(8)])
    write_hrir_file(copy, head.impulse_responses(), head.sample_rate, positions, {})
    return np.allclose(read_sofa(copy).spectra, head.spectra)

with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(4) as pool:
    warnings.simplefilter("always")
    print(sum(pool.map(copied, range(16))), sum("only 8" in str(w.message) for w in caught))
"""


def test_threads_read_and_write_at_once_and_lose_no_warning(tmp_path):
    command = [sys.executable, "-c", FROM_THREADS, write(tmp_path / "head.sofa", head(8))]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert result.stdout.split() == ["16", "32"]


def declare(path, measurements, taps):
    with netCDF4.Dataset(path, "w") as file:
        file.SOFAConventions = "SimpleFreeFieldHRIR"
        for axis, size in {"M": measurements, "R": 2, "N": taps, "C": 3}.items():
            file.createDimension(axis, size)
        file.createVariable("Data.IR", "f8", ("M", "R", "N"), "zlib")
        file.createVariable("SourcePosition", "f8", ("M", "C"), "zlib")
    return path


UNDER_A_MEMORY_CAP = """
import resource, sys
from hrtf_trainer.errors import InputError
from hrtf_trainer.sofa import read_sofa

in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 100 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        read_sofa(path)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_huge_arrays_are_refused_within_100_megabytes(tmp_path):
    cases = {
        "limit is 250,000": declare(tmp_path / "a", 2**31, 256),
        "limit is 65,536": declare(tmp_path / "b", 100, 2**31),
        "limit is 200,000,000": declare(tmp_path / "c", 200_000, 60_000),
        "bytes can hold": declare(tmp_path / "d", 100_000, 900),
        "Data.Delay of size 2147483648 × 2": write(tmp_path / "e", Data_Delay=None),
    }
    with netCDF4.Dataset(tmp_path / "e", "a") as file:
        file.createDimension("X", 2**31)
        file.createVariable("Data.Delay", "f8", ("X", "R"), "zlib")
    command = [sys.executable, "-c", UNDER_A_MEMORY_CAP, *cases.values()]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert result.stderr == ""
    for phrase, line in zip(cases, result.stdout.splitlines(), strict=True):
        assert phrase in line
