"""Flash and RAM of the C library on a Cortex-M4F, for one impulse-response query at a time.

python -m benchmarks.speed.cortex_m subject.onnx ...

It needs gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-user.
"""

import argparse
import subprocess
import tempfile
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.common.tables import header, numbers, row
from hrtf_export.packing.pack import pack_file
from hrtf_runtime import HrtfModel
from hrtf_trainer.measurements.metrics import decibels

_LIBRARY = Path(__file__).parents[2] / "runtime" / "c"
_FIRMWARE = Path(__file__).with_name("c_library_firmware.c")
_DIRECTION = (3, 2, 1)  # as in the firmware
_COMPILER = (
    *("arm-none-eabi-gcc", "-Os", "-Wall", "-Wextra", "-Wl,--gc-sections"),
    *("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
    *("--specs=nano.specs", "-nostartfiles"),
)


@dataclass(frozen=True)
class Footprint:
    """Bytes, and the largest difference from ONNX Runtime against the peak."""

    model: int
    code: int
    heap: int
    scratch: int
    stack: int
    error_db: float


def build_library(folder: Path) -> None:
    toolchain = f"-DCMAKE_TOOLCHAIN_FILE={_LIBRARY / 'cmake' / 'cortex-m4f.cmake'}"
    _run("cmake", "-S", _LIBRARY, "-B", folder, toolchain, "-DCMAKE_BUILD_TYPE=MinSizeRel")
    _run("cmake", "--build", folder)


def footprint(folder: Path, model: Path, *, half: bool) -> Footprint:
    """From a firmware that is linked in `folder`, after `build_library`, and run in QEMU."""
    model_bytes = pack_file(model, folder / "subject.h", half=half).model_bytes
    empty, firmware = folder / "empty.elf", folder / "firmware.elf"
    library = ("-DWITH_HRTF", "-I", folder, "-I", _LIBRARY / "include", folder / "libhrtf.a", "-lm")
    _run(*_COMPILER, _FIRMWARE, "-o", empty)
    _run(*_COMPILER, _FIRMWARE, *library, "-o", firmware)
    output = _run("qemu-arm", "-cpu", "max", firmware)
    heap, scratch, stack, _ = np.frombuffer(output[:16], "<u4").tolist()
    expected = HrtfModel(model).hrir(_DIRECTION).ravel()
    error = np.abs(np.frombuffer(output[16:], "<f4") - expected).max() / np.abs(expected).max()
    code = _flash_bytes(firmware) - _flash_bytes(empty) - model_bytes
    return Footprint(model_bytes, code, heap, scratch, stack, float(decibels(error)))


def _flash_bytes(program: Path) -> int:
    text, data = _run("arm-none-eabi-size", program).splitlines()[1].split()[:2]
    return int(text) + int(data)


def _run(*command: str | Path) -> bytes:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    args = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        build_library(Path(folder))
        header("Model", "Flash: model", "code", "RAM: heap", "scratch", "stack", "Error, dB")
        for model, half in product(args.models, (False, True)):
            used = footprint(Path(folder), model, half=half)
            sizes = (used.model, used.code, used.heap, used.scratch, used.stack)
            name = model.stem + ", half" * half
            row(name, *(f"{size:,}" for size in sizes), *numbers([used.error_db], 0))


if __name__ == "__main__":
    main()
