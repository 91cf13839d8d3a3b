"""The C library on Windows, on the web and on a microcontroller, and under a fuzzer."""

import os
import re
import shutil
from pathlib import Path

import pytest

from benchmarks.speed import cortex_m
from support.native import (
    LIBRARY,
    PACKED_FIXTURES,
    PROGRAMS,
    SANITIZED,
    build,
    error_db,
    expected_sequences,
    run,
    sequences,
    shared_library,
)
from support.tools import need

pytestmark = pytest.mark.toolchain

MATCH_DB = -80
HEADER = (LIBRARY / "include" / "hrtf.h").read_text()
PUBLIC = sorted(re.findall(r"^HRTF_API [^(]*?(\w+)\(", HEADER, re.MULTILINE))
SOURCES = sorted((LIBRARY / "src").glob("*.c"))
STRICT = ["-Wall", "-Wextra", "-Werror", "-I", LIBRARY / "include"]
MINGW = "x86_64-w64-mingw32"


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return expected_sequences(tmp_path_factory)


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    """Runs sequences.exe in a Wine of its own, which is stopped afterwards."""
    need("wine", "wineserver", f"{MINGW}-gcc")
    settings = {"WINEPREFIX": str(tmp_path_factory.mktemp("wine")), "WINEDEBUG": "-all"}
    yield lambda program: sequences("wine", program, env=os.environ | settings)
    run("wineserver", "--wait", env=os.environ | settings)
    shutil.rmtree(settings["WINEPREFIX"])


def test_every_function_says_which_thread_may_call_it():
    assert len(re.findall(r"/\* \[(?:setup|audio|any)\]", HEADER)) == len(PUBLIC) > 20


def test_the_header_and_cmake_agree_on_the_version():
    parts = re.findall(r"#define HRTF_VERSION_\w+ (\d+)", HEADER)
    assert f"VERSION {'.'.join(parts)} " in (LIBRARY / "CMakeLists.txt").read_text()


def test_the_shared_library_exports_the_public_names_only(tmp_path_factory):
    listing = run("nm", "-D", "--defined-only", shared_library(tmp_path_factory)).stdout
    assert sorted(line.split()[-1] for line in listing.splitlines()) == PUBLIC


def test_a_dll_exports_the_public_names_only_and_renders_under_wine(tmp_path, wine, expected):
    toolchain = LIBRARY / "cmake" / "mingw-w64.cmake"
    settings = {"BUILD_SHARED_LIBS": "ON", "CMAKE_BUILD_TYPE": "Release"}
    build(PROGRAMS, tmp_path, "sequences", CMAKE_TOOLCHAIN_FILE=toolchain, **settings)
    listing = run(f"{MINGW}-objdump", "-p", shutil.copy(tmp_path / "hrtf" / "hrtf.dll", tmp_path))
    assert sorted(re.findall(r"^\t\[ *\d+\] (\w+)$", listing.stdout, re.MULTILINE)) == PUBLIC
    assert set(re.findall(r"DLL Name: (\S+)", listing.stdout)) == {"KERNEL32.dll", "msvcrt.dll"}
    instruction_set, sound = wine(tmp_path / "sequences.exe")
    assert instruction_set != "plain"
    assert error_db(sound, expected) < MATCH_DB


def test_the_code_that_msvc_gets_is_vectorised_and_right(tmp_path, wine, expected):
    """Clang stands in for MSVC, with its macros, intrinsics and ABI, and none of GCC's macros."""
    need("clang")
    like_msvc = ["clang", "--target=x86_64-pc-windows-msvc", "-mno-stack-arg-probe", "-mxsave"]
    like_msvc += ["-std=c11", *STRICT, "-idirafter", PROGRAMS / "bare", "-DHRTF_DISPATCH", "-c"]
    run(*like_msvc, *SOURCES, cwd=tmp_path)
    for name, flags in (("avx2", "-march=haswell"), ("avx512", "-march=skylake-avx512")):
        for kernel in ("kernel", "render_kernel"):
            source, output = LIBRARY / "src" / f"{kernel}.c", tmp_path / f"{kernel}_{name}.o"
            run(*like_msvc, flags, f"-DHRTF_KERNEL={name}", source, "-o", output)
    (tmp_path / "marker.c").write_text("int _fltused;\n")
    inputs = [PROGRAMS / "sequences.c", "marker.c", *tmp_path.glob("*.o")]
    run(f"{MINGW}-gcc", *STRICT, *inputs, "-o", "sequences.exe", cwd=tmp_path)
    instruction_set, sound = wine(tmp_path / "sequences.exe")
    assert instruction_set.startswith("avx") == ("avx2" in Path("/proc/cpuinfo").read_text())
    assert error_db(sound, expected) < MATCH_DB


def test_avx512_matches_in_emulation(tmp_path, expected):
    """For a processor without it: SIMDe has the intrinsics in portable C."""
    need("clang")
    if not Path("/usr/include/simde").is_dir():
        need("libsimde-dev")
    shim = "#undef __AVX512F__\n#include <simde/x86/avx512.h>\n#define __AVX512F__ 1\n"
    (tmp_path / "immintrin.h").write_text(shim + (PROGRAMS / "simde_gaps.h").read_text())
    flags = ["-D__AVX512F__", "-DSIMDE_NO_NATIVE", "-DSIMDE_ENABLE_NATIVE_ALIASES", "-Wno-psabi"]
    inputs = [PROGRAMS / "sequences.c", *SOURCES, "-lm"]
    run("clang", *flags, *STRICT, "-isystem", tmp_path, *inputs, cwd=tmp_path)
    instruction_set, sound = sequences(tmp_path / "a.out")
    assert instruction_set == "avx512"
    assert error_db(sound, expected) < MATCH_DB


def test_webassembly_matches(tmp_path, expected):
    need("clang", "wasm-ld", "node")
    if not Path("/usr/lib/wasm32-wasi").is_dir():
        need("wasi-libc")
    target = ["--target=wasm32-wasi", "--sysroot=/usr", "-O2", "-msimd128"]
    run("clang", *target, *STRICT, PROGRAMS / "sequences.c", *SOURCES, "-o", tmp_path / "a.wasm")
    instruction_set, sound = sequences("node", PROGRAMS / "wasi.mjs", tmp_path / "a.wasm")
    assert instruction_set == "simd128"
    assert error_db(sound, expected) < MATCH_DB


def test_a_cortex_m4_queries_and_renders_with_no_heap(tmp_path, tmp_path_factory, compact_onnx):
    need("cmake", "arm-none-eabi-gcc", "qemu-arm")
    cortex_m.build_library(tmp_path)
    query = cortex_m.query_footprint(tmp_path, compact_onnx, half=False)
    desktop = shared_library(tmp_path_factory)
    render = cortex_m.render_footprint(tmp_path, compact_onnx, desktop, sources=1, moves=True)
    assert "malloc" not in run("arm-none-eabi-nm", tmp_path / "firmware.elf").stdout
    assert max(query.error_db, render.error_db) < MATCH_DB
    assert min(query.tables, query.work, query.stack, render.instructions_per_frame) > 0
    assert render.code > query.code > 0


def test_the_loader_and_the_renderer_survive_fuzzing(tmp_path):
    need("clang")
    # Optimised, but without the forced unrolling, which takes a minute to instrument.
    flags = f"{SANITIZED} -fsanitize=fuzzer-no-link -O1 -U__OPTIMIZE__"
    settings = {"CMAKE_C_COMPILER": "clang", "CMAKE_C_FLAGS": flags, "HRTF_DISPATCH": "OFF"}
    build(PROGRAMS, tmp_path, "fuzz", **settings)
    seeds = ",".join(map(str, PACKED_FIXTURES))
    done = run(tmp_path / "fuzz", "-seed=1", "-runs=300", f"-seed_inputs={seeds}", cwd=tmp_path)
    assert "Done 300 runs" in done.stderr
