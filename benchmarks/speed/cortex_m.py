"""Flash, RAM and instructions of the C library on a Cortex-M4F: a query, and the renderer.

python -m benchmarks.speed.cortex_m subject.onnx ...

It needs gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-user.
"""

import argparse
import subprocess
import tempfile
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.common import c_renderer
from benchmarks.common.tables import header, numbers, row
from hrtf_export.packing.pack import pack_file
from hrtf_runtime import HrtfModel
from hrtf_runtime.arrays import Real
from hrtf_trainer.measurements.metrics import decibels

_LIBRARY = Path(__file__).parents[2] / "runtime" / "c"
_FIRMWARE = Path(__file__).with_name("c_library_firmware.c")
_DIRECTION, _FRAMES, _RATE = (3, 2, 1), 256, 48000  # as in the firmware
_WARM_BLOCKS, _COUNTED_BLOCKS = 3, 2
_COMPILER = (
    *("arm-none-eabi-gcc", "-Os", "-Wall", "-Wextra", "-Wl,--gc-sections"),
    *("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
    *("--specs=nano.specs", "-nostartfiles"),
)


@dataclass(frozen=True)
class Footprint:
    """Bytes, and the largest difference from a desktop's result against the peak."""

    model: int
    code: int
    tables: int
    work: int
    stack: int
    error_db: float
    instructions_per_frame: float | None = None


def build_library(folder: Path) -> None:
    toolchain = f"-DCMAKE_TOOLCHAIN_FILE={_LIBRARY / 'cmake' / 'cortex-m4f.cmake'}"
    _run("cmake", "-S", _LIBRARY, "-B", folder, toolchain, "-DCMAKE_BUILD_TYPE=MinSizeRel")
    _run("cmake", "--build", folder)


def query_footprint(folder: Path, model: Path, *, half: bool) -> Footprint:
    """From a firmware that is linked in `folder`, after `build_library`, and run in QEMU."""
    return _measure(folder, model, half, (), HrtfModel(model).hrir(_DIRECTION).ravel())


def render_footprint(
    folder: Path, model: Path, desktop_library: Path, *, sources: int, moves: bool
) -> Footprint:
    """As `query_footprint`, for blocks of 256 frames at 48 kHz."""
    blocks, defines = _WARM_BLOCKS + _COUNTED_BLOCKS, (f"-DSOURCES={sources}", f"-DMOVES={+moves}")
    renderer = c_renderer.CRenderer(
        desktop_library, c_renderer.packed(model), _RATE, sources, _FRAMES
    )
    for block in range(blocks):
        for source in range(sources):
            renderer.call("set_direction", source, [3 - moves * 0.06 * block, 2, source])
        expected = renderer.process([(np.arange(_FRAMES) * 37 % 64 - 32) / 32] * sources)
    used = _measure(folder, model, False, (*defines, f"-DBLOCKS={blocks}"), expected.T.ravel())
    total = _instructions(folder / "firmware.elf")
    warm = _instructions(_link(folder, *defines, f"-DBLOCKS={_WARM_BLOCKS}"))
    return replace(used, instructions_per_frame=(total - warm) / (_COUNTED_BLOCKS * _FRAMES))


def _link(folder: Path, *defines: str) -> Path:
    library = ("-DWITH_HRTF", "-I", folder, "-I", _LIBRARY / "include", folder / "libhrtf.a", "-lm")
    _run(*_COMPILER, *defines, _FIRMWARE, *library, "-o", folder / "firmware.elf")
    return folder / "firmware.elf"


def _measure(
    folder: Path, model: Path, half: bool, defines: tuple[str, ...], expected: Real
) -> Footprint:
    model_bytes = pack_file(model, folder / "subject.h", half=half).model_bytes
    empty, firmware = folder / "empty.elf", _link(folder, *defines)
    _run(*_COMPILER, _FIRMWARE, "-o", empty)
    output = _run("qemu-arm", "-cpu", "max", firmware)
    tables, work, stack, _ = np.frombuffer(output[:16], "<u4").tolist()
    error = np.abs(np.frombuffer(output[16:], "<f4") - expected).max() / np.abs(expected).max()
    code = _flash_bytes(firmware) - _flash_bytes(empty) - model_bytes
    return Footprint(model_bytes, code, tables, work, stack, float(decibels(error)))


def _instructions(firmware: Path) -> int:
    """From QEMU's log, which lists each run of instructions once and names it at every pass."""
    command = ("qemu-arm", "-cpu", "max", "-d", "in_asm,exec,nochain", str(firmware))
    lengths: dict[bytes, int] = {}
    total = listed = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as qemu:
        for line in qemu.stderr or ():
            if line.startswith(b"0x"):
                listed += 1
            elif line.startswith(b"Trace"):
                if listed:
                    lengths[line], listed = listed, 0
                total += lengths[line]
    return total


def _flash_bytes(program: Path) -> int:
    text, data = _run("arm-none-eabi-size", program).splitlines()[1].split()[:2]
    return int(text) + int(data)


def _run(*command: str | Path) -> bytes:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--library", type=Path, help="a libhrtf.so that is already built")
    args = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as name:
        folder, sizes = Path(name), ("Flash: model", "code", "RAM: model")
        build_library(folder)
        header("Model", *sizes, "scratch", "stack", "Error, dB")
        for model, half in product(args.models, (False, True)):
            row(model.stem + ", half" * half, *_cells(query_footprint(folder, model, half=half)))
        desktop = args.library or c_renderer.build_library(folder / "desktop")
        header(
            "Model", "Sources", *sizes, "renderer", "stack", "Error, dB", "Instructions a sample"
        )
        for model, (sources, moves) in product(args.models, ((1, False), (1, True), (2, True))):
            used = render_footprint(folder, model, desktop, sources=sources, moves=moves)
            title = f"{sources}, {'moving' if moves else 'still'}"
            row(model.stem, title, *_cells(used), f"{used.instructions_per_frame:,.0f}")


def _cells(used: Footprint) -> list[str]:
    sizes = (used.model, used.code, used.tables, used.work, used.stack)
    return [*(f"{size:,}" for size in sizes), *numbers([used.error_db], 0)]


if __name__ == "__main__":
    main()
