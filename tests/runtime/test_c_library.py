import ctypes.util
import json
import platform
import re
import struct
import zlib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.common.splits import head_split
from benchmarks.rivals.lookup import libmysofa
from benchmarks.speed import c_library
from hrtf_export.graph.onnx_file import export_onnx, onnx_bytes
from hrtf_export.graph.weights import read_field
from hrtf_export.packing.pack import pack_file
from hrtf_export.packing.packed_file import in_half_precision
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.fitting import fit
from hrtf_trainer.measurements.metrics import score
from hrtf_trainer.options import FitOptions
from support.models import model_of, random_field, random_networks
from support.native import (
    LIBRARY,
    PACKED_FIXTURES,
    PROGRAMS,
    SANITIZED,
    build,
    error_db,
    run,
    sequences,
)
from support.paths import FIXTURES, ROOT
from support.tools import need

pytestmark = pytest.mark.toolchain

MATCH_DB = -80
AXES = ("sofa", "unity", "unreal", "godot")
ACROSS_THE_BLEND = [(1, y, 0.2) for y in np.linspace(-0.12, 0.12, 9)]
ODD_LENGTHS = [(0, 0, 0), (3e38, -3e38, 1e38), (1e-30, 2e-30, -3e-30), (3, 2, 1)]
DIRECTIONS = np.vstack([even_directions(44), np.eye(3), -np.eye(3), ACROSS_THE_BLEND, ODD_LENGTHS])
ALL = len(DIRECTIONS)


def odd_shapes():
    """Names, fields and export options that between them reach every size of tile and table."""
    rng = np.random.default_rng(1)
    few_bins = replace(
        random_field(taps=12),
        frequencies_hz=np.geomspace(2e3, 15e3, 7),
        taps=None,
        sample_rate=None,
    )
    trunk = random_networks(rng, 1, [3, 48, 65, 97, 4 * 129])
    return {
        "narrow": (random_field(widths=(1, 2, 3, 5, 24), depth=2, taps=50), {"axes": "unity"}),
        "deep": (random_field(widths=(7,), depth=8, taps=16), {"output": "hrir"}),
        "shallow": (random_field(compact=True, depth=1, taps=200), {"axes": "unreal"}),
        "prime": (random_field(compact=True, widths=(30,), taps=67), {"axes": "godot"}),
        "odd": (random_field(compact=True, taps=45, sample_rate=44100), {"split_delay": True}),
        "long": (random_field(compact=True, taps=2048, sample_rate=192000), {}),
        "trunk": (replace(random_field(taps=256), bands=(trunk,)), {}),
        "few_bins": (few_bins, {}),
    }


@pytest.fixture(scope="module")
def models(tmp_path_factory, demo_onnx, compact_onnx):
    """By name: a packed file, and ONNX Runtime with the very same weights."""
    folder = tmp_path_factory.mktemp("packed")
    sources = {"bank": demo_onnx, "compact": compact_onnx}
    for name, (field, options) in odd_shapes().items():
        sources[name] = folder / f"{name}.onnx"
        export_onnx(model_of(field), sources[name], **options)
    pairs = {}
    for name, source in sources.items():
        pack_file(source, folder / f"{name}.hrtf")
        pairs[name] = folder / f"{name}.hrtf", HrtfModel(source)
    for name in ("bank", "compact", "trunk"):
        pack_file(sources[name], folder / f"{name}_half.hrtf", half=True)
        rounded = in_half_precision(read_field(sources[name].read_bytes()))
        pairs[f"{name}_half"] = (
            folder / f"{name}_half.hrtf",
            HrtfModel(onnx_bytes(model_of(rounded))),
        )
    return pairs


@pytest.fixture(scope="module")
def default_build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    programs = "query", "contract", "render_contract", "sequences"
    return build(PROGRAMS, folder, *programs, CMAKE_BUILD_TYPE="Release")


@pytest.fixture(scope="module")
def default_sound(default_build):
    return sequences(default_build / "sequences")[1]


def query(folder, packed, directions=DIRECTIONS, batch=ALL, emulator=()):
    np.asarray(directions, np.float32).tofile(folder / "in")
    done = run(*emulator, folder / "query", packed, "in", "out", batch, cwd=folder)
    instruction_set, numbers, credit = done.stdout.split("\n", 2)
    bins, taps, *others = map(float, numbers.split())
    count, values = len(directions), np.fromfile(folder / "out", np.float32)
    filters = values[2 * count :].reshape(2, -1)
    spectra, responses = np.split(filters, [count * 4 * int(bins)], axis=1)
    return SimpleNamespace(
        instruction_set=instruction_set,
        description=others,
        credit=credit,
        values=values,
        delays=values[: 2 * count].reshape(count, 2),
        spectra=spectra.copy().view(np.complex64).reshape(2, count, 2, -1),
        responses=responses.reshape(2, count, 2, int(taps)),
    )


def assert_matches(folder, models, emulator=(), sums_keep_their_order=True):
    for name, (packed, model) in models.items():
        found = query(folder, packed, emulator=emulator)
        errors = [error_db(found.delays, model.delay(DIRECTIONS))]
        for split in (False, True):
            expected = model.hrtf(DIRECTIONS, split_delay=split)
            # Taking the delay back out of an exported graph's real Nyquist bin loses precision.
            bins = slice(None if split == model.info.split_delay else -1)
            errors.append(error_db(found.spectra[+split, ..., bins], expected[..., bins]))
            if model.info.taps:
                own = np.fft.irfft(found.spectra[+split], model.info.taps)
                errors.append(error_db(found.responses[+split], own))
        if model.info.taps:
            errors.append(error_db(found.responses[0], model.hrir(DIRECTIONS)))
        print(name, np.round(errors))
        assert np.max(errors) < MATCH_DB, name
        alone = query(folder, packed, batch=1, emulator=emulator)
        assert error_db(alone.values, found.values) < MATCH_DB, name
        assert np.array_equal(alone.values, found.values) or not sums_keep_their_order, name
    return found.instruction_set


def test_the_default_build_matches_onnx_runtime(default_build, models):
    assert assert_matches(default_build, models) != "plain"


@pytest.mark.parametrize(
    ("instruction_set", "compiler", "flags"),
    [
        ("plain", "gcc", f"{SANITIZED} -DHRTF_PLAIN"),
        ("sse2", "clang", "-O2 -ffast-math"),
        ("avx2", "gcc", f"{SANITIZED} -mavx2 -mfma -mf16c"),
        ("avx512", "clang", f"{SANITIZED} -mavx512f"),
    ],
    ids=["plain", "sse2", "avx2", "avx512"],
)
def test_each_instruction_set_matches(
    tmp_path, models, default_sound, instruction_set, compiler, flags
):
    need(compiler)
    if instruction_set != "plain" and platform.machine() != "x86_64":
        pytest.skip("needs an x86-64 processor")
    if (
        instruction_set.startswith("avx")
        and instruction_set not in Path("/proc/cpuinfo").read_text()
    ):
        pytest.skip(f"this processor has no {instruction_set}")
    settings = {"CMAKE_C_COMPILER": compiler, "CMAKE_C_FLAGS": flags, "HRTF_DISPATCH": "OFF"}
    build(PROGRAMS, tmp_path, "query", "contract", "sequences", **settings)
    used = assert_matches(tmp_path, models, sums_keep_their_order="fast-math" not in flags)
    assert used == instruction_set
    run(tmp_path / "contract", PACKED_FIXTURES[0])
    assert error_db(sequences(tmp_path / "sequences")[1], default_sound) < MATCH_DB
    for packed in PACKED_FIXTURES:
        run(tmp_path / "sequences", packed, 7, "hostile")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 build")
@pytest.mark.parametrize(("processor", "chosen"), [("Nehalem", "sse2"), ("Haswell", "avx2")])
def test_the_default_build_runs_on_older_processors(
    default_build, models, default_sound, processor, chosen
):
    need("qemu-x86_64")
    some = {name: models[name] for name in ("narrow", "compact_half")}
    emulator = ["qemu-x86_64", "-cpu", processor]
    assert assert_matches(default_build, some, emulator) == chosen
    assert error_db(sequences(*emulator, default_build / "sequences")[1], default_sound) < MATCH_DB


def test_aarch64_matches(tmp_path, models, default_sound):
    need("aarch64-linux-gnu-gcc", "qemu-aarch64")
    settings = {"CMAKE_SYSTEM_NAME": "Linux", "CMAKE_C_COMPILER": "aarch64-linux-gnu-gcc"}
    build(PROGRAMS, tmp_path, "query", "sequences", CMAKE_C_FLAGS="-O2 -static", **settings)
    assert assert_matches(tmp_path, models, ["qemu-aarch64"]) == "neon"
    assert error_db(sequences("qemu-aarch64", tmp_path / "sequences")[1], default_sound) < MATCH_DB


def test_the_benchmark_runs_and_scores_each_contender(real_data, tmp_path, capsys):
    need("cmake", "cc")
    if ctypes.util.find_library("mysofa") is None:
        need("libmysofa-dev")
    split = head_split(real_data, "P0001_lap19")
    for layout in ("compact", "bank"):
        options = FitOptions(compact=layout != "bank", steps=30, width=8, device="cpu")
        export_onnx(fit(split.known, options), tmp_path / f"{split.name}_{layout}.onnx")
    arguments = [real_data, "--split", split.name, "--models", tmp_path, "--rounds", 1]
    c_library.main([*map(str, arguments), "--cflags=-march=native"])
    lines = capsys.readouterr().out.splitlines()[-5:]
    printed = {cells[1].strip(): float(cells[-2]) for cells in (line.split("|") for line in lines)}
    truth = split.scored
    ours = HrtfModel(tmp_path / f"{split.name}_bank.onnx").hrtf(truth.directions)
    for name, spectra in (("bank", ours), ("libmysofa", libmysofa(split.known, truth.directions))):
        assert printed[name] == pytest.approx(score(spectra, truth).lsd_db, abs=0.002)


def test_only_opening_on_the_heap_can_allocate_and_nothing_locks_or_does_io(default_build):
    """From the symbols, so for every path. With no variables, threads have nothing to share."""
    need("nm")
    listing = run("nm", "-A", "--format=sysv", default_build / "hrtf" / "libhrtf.a").stdout
    rows = [[cell.strip() for cell in line.split("|")] for line in listing.splitlines()]
    symbols = [(*row[0].split(":")[-2:], row[6]) for row in rows if len(row) == 7]
    called = {
        name
        for member, name, section in symbols
        if section == "*UND*" and member not in ("heap.c.o", "dispatch.c.o")
    }
    assert "memcpy" in called
    harmless = r"mem(cpy|set|move|cmp)|strlen|(sqrt|exp|sin|cos|sincos|atan2)f|floor|hrtf_\w+"
    harmless += "|__stack_chk_fail|_GLOBAL_OFFSET_TABLE_"
    assert [name for name in called if not re.fullmatch(harmless, name)] == []
    assert not [
        name for _, name, section in symbols if re.match(r"\.t?(bss|data)(?!.*\.ro)", section)
    ]


@pytest.mark.parametrize("name", ["narrow", "odd", "few_bins"])
def test_memory_and_failures_are_as_the_header_says(default_build, models, name):
    run(default_build / "contract", models[name][0])


@pytest.mark.parametrize("name", ["bank", "compact", "trunk_half"])
def test_a_renderers_memory_and_failures_are_as_the_header_says(default_build, models, name):
    run(default_build / "render_contract", models[name][0])


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize(
    ("name", "offset", "kind"),
    [
        ("compact", -4, "<f4"),
        ("compact_half", -2, "<f2"),
        ("bank", -5000, "<f4"),
        ("bank_half", 2048, "<f4"),
    ],
)
def test_weights_that_are_not_finite_are_refused(
    default_build, models, tmp_path, name, offset, kind, value
):
    """The last is in the delay network, which is never in half precision."""
    data = bytearray(models[name][0].read_bytes())
    np.frombuffer(data, kind, 1, offset % len(data))[0] = value
    struct.pack_into("<I", data, 12, zlib.crc32(data[16:]))
    (tmp_path / "wrong.hrtf").write_bytes(data)
    done = run(default_build / "query", tmp_path / "wrong.hrtf", "in", "out", 1, code=2)
    assert "NaN or infinite weights" in done.stderr


def test_threads_share_a_model(tmp_path):
    need("clang")
    settings = {"CMAKE_C_FLAGS": "-g -fsanitize=thread", "HRTF_DISPATCH": "OFF"}
    build(PROGRAMS, tmp_path, "threads", CMAKE_C_COMPILER="clang", **settings)
    for packed in PACKED_FIXTURES:
        run(tmp_path / "threads", packed)


@pytest.mark.parametrize(
    ("offset", "value", "complaint"),
    [
        (0, 8, "not a packed model"),
        (8, 2, "upgrade the library"),
        (16, 100, "shorter or longer"),
        *[
            pytest.param(offset, value, "does not describe a usable model", id=name)
            for name, offset, value in [
                ("version", 8, 0),
                ("layout", 20, 2),
                ("weight size", 24, 8),
                ("axes", 28, 4),
                ("bins", 32, 2**32 - 1),
                ("taps", 36, 64),
                ("bands", 40, 0),
                ("credit", 44, 2**32 - 1),
                ("credit's end", 44, 3),
                ("sample rate", 48, float("nan")),
                ("lead", 52, float("inf")),
                ("blend width", 56, 0.0),
                ("gain", 64, -1.0),
                ("depth", 72, 9),
                ("width", 76, 2**28),
                ("a band's bins", 108, 10),
            ]
        ],
    ],
)
def test_a_wrong_header_is_named_under_a_good_checksum(
    default_build, tmp_path, offset, value, complaint
):
    data = bytearray(PACKED_FIXTURES[0].read_bytes())
    struct.pack_into("<f" if isinstance(value, float) else "<I", data, offset, value)
    struct.pack_into("<I", data, 12, zlib.crc32(data[16:]))
    (tmp_path / "wrong.hrtf").write_bytes(data)
    done = run(default_build / "query", tmp_path / "wrong.hrtf", "in", "out", 1, code=2)
    assert complaint in done.stderr


@pytest.mark.parametrize("packed", PACKED_FIXTURES, ids=lambda path: path.stem)
def test_version_1_files_keep_their_values(default_build, packed):
    stored = json.loads((FIXTURES / "packed_v1.json").read_text())
    found = query(default_build, packed, stored["directions"])
    expected = stored[packed.name]
    assert error_db(found.responses[0], np.array(expected["responses"])) < MATCH_DB
    assert error_db(found.delays, np.array(expected["delays_seconds"])) < MATCH_DB
    assert found.credit == "built-in head\nMIT\nhrtf-pinn"


def test_the_description_and_the_credit_come_through(default_build, tmp_path):
    model = model_of(random_field(sample_rate=44100))
    source = replace(model.measurements.source, name="Kopf für */ Ö", credit="a\0b")
    head = replace(model.measurements, gain=0.25, removed_delay_seconds=0.003, source=source)
    export_onnx(replace(model, measurements=head), tmp_path / "m.onnx", axes="godot")
    pack_file(tmp_path / "m.onnx", tmp_path / "m.hrtf")
    found = query(default_build, tmp_path / "m.hrtf")
    assert found.description == pytest.approx([AXES.index("godot"), 44100, 22050, 0.25, 0.003])
    assert found.credit == "Kopf für */ Ö\nMIT\na b"


@pytest.mark.parametrize("shared", ["OFF", "ON"])
def test_an_installed_library_serves_cpp_and_a_c_array(tmp_path, compact_onnx, shared):
    need("c++")
    prefix = tmp_path / "prefix"
    settings = {"CMAKE_BUILD_TYPE": "Debug", "BUILD_SHARED_LIBS": shared}
    build(LIBRARY, tmp_path / "library", "install", CMAKE_INSTALL_PREFIX=prefix, **settings)
    pack_file(compact_onnx, tmp_path / "subject.h")
    build(PROGRAMS / "consumer", tmp_path, CMAKE_PREFIX_PATH=prefix, MODEL_FOLDER=tmp_path)
    found = np.array(run(tmp_path / "consumer").stdout.split(), float).reshape(2, -1)
    assert error_db(found, HrtfModel(compact_onnx).hrir([0, 1, 0])) < MATCH_DB


def test_the_manuals_query_runs(default_build, tmp_path, compact_onnx):
    manual = (ROOT / "docs" / "c-library.md").read_text(encoding="utf-8")
    (tmp_path / "main.c").write_text(re.findall(r"```c\n(.*?)```", manual, re.DOTALL)[1])
    pack_file(compact_onnx, tmp_path / "subject.h", half=True)
    library = ["-I", LIBRARY / "include", default_build / "hrtf" / "libhrtf.a", "-lm"]
    run("cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "main.c", *library, cwd=tmp_path)
    later = float(run(tmp_path / "a.out").stdout.split()[4])
    assert later == pytest.approx(np.diff(HrtfModel(compact_onnx).delay([0, 1, 0]))[0], rel=1e-4)
