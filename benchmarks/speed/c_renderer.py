"""The C renderer beside OpenAL Soft, in processor time: the same sources on the same paths.

python -m benchmarks.speed.c_renderer compact.onnx bank.onnx

It needs CMake, a C compiler and libopenal-dev.
"""

import argparse
import ctypes
import tempfile
from collections.abc import Mapping
from ctypes import c_size_t, c_void_p
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.common.c_renderer import SOURCE, build_library, compile_with, packed
from benchmarks.common.tables import header, row
from hrtf_runtime.arrays import Real
from hrtf_runtime.contract import sofa_vectors

_RIVAL = "OpenAL Soft"
_BLOCKS_A_TURN = 50
_WARM_UP_BLOCKS = 2


@dataclass(frozen=True)
class Scene:
    """Of `sources`, `sounding` play noise and circle at their own elevations; by default all."""

    sources: int
    sounding: int | None = None
    turns_per_second: float = 0.5
    fastest_turns_per_second: float | None = None
    frames: int = 256
    sample_rate: int = 48000
    metres: tuple[float, float] | None = None  # between which each source comes and goes

    @property
    def playing(self) -> int:
        return self.sources if self.sounding is None else self.sounding

    def directions(self, blocks: Real) -> Real:
        """[blocks, playing, 3]."""
        rng = np.random.default_rng(0)
        start, elevations = rng.uniform([0, -0.5], [2 * np.pi, 1], (self.playing, 2)).T
        speeds = self.turns_per_second * rng.choice([-1.0, 1.0], self.playing)
        speeds[:1] = self.fastest_turns_per_second or speeds[:1]
        turns = np.outer(blocks * self.frames / self.sample_rate, speeds)
        vectors = sofa_vectors(start + 2 * np.pi * turns, elevations)
        if self.metres:
            vectors *= np.interp(np.sin(start + 3 * turns), [-1, 1], self.metres)[..., None]
        return np.ascontiguousarray(vectors, np.float32)


@dataclass(frozen=True)
class Result:
    description: str
    memory_bytes: int
    core_shares: Real  # of each block


_VARIATIONS = {
    "moving, as above": Scene(128),
    "all at 1 turn a second": Scene(128, turns_per_second=1),
    "one of them at 10 turns a second": Scene(128, fastest_turns_per_second=10),
    "all at 10 turns a second": Scene(128, turns_per_second=10),
    "moving between 0.15 and 1 m": Scene(128, metres=(0.15, 1)),
    "moving between 4 and 50 m": Scene(128, metres=(4, 50)),
    "still": Scene(128, turns_per_second=0),
    "still, between 0.15 and 1 m": Scene(128, turns_per_second=0, metres=(0.15, 1)),
    "beside 872 silent ones": Scene(1000, sounding=128),
    "1,000 silent ones alone": Scene(1000, sounding=0),
    "blocks of 32": Scene(128, frames=32),
    "blocks of 128": Scene(128, frames=128),
    "blocks of 1,024": Scene(128, frames=1024),
    "44.1 kHz": Scene(128, sample_rate=44100),
}


def build_timing(folder: Path, library: Path) -> ctypes.CDLL:
    source, timing = Path(__file__).with_name("c_renderer_timing.c"), folder / "timing.so"
    links = (library.resolve(), f"-Wl,-rpath,{library.resolve().parent}", "-lopenal", "-o", timing)
    compile_with("cc", "-O2", "-shared", "-fPIC", "-I", SOURCE / "include", source, *links)
    c = ctypes.CDLL(str(timing))
    c.heap_bytes.restype, c.open_scene.restype = c_size_t, c_void_p
    c.describe.restype = ctypes.c_char_p
    c.open_scene.argtypes = [c_void_p, c_size_t, ctypes.c_int, *[c_size_t] * 3]
    c.time_blocks.argtypes = [c_void_p, c_void_p, c_size_t, c_void_p]
    c.describe.argtypes = c.close_scene.argtypes = c.use_positions.argtypes = [c_void_p]
    return c


def measure(
    c: ctypes.CDLL, contenders: Mapping[str, bytes | None], scene: Scene, blocks: int
) -> dict[str, Result]:
    """The contenders take turns, so that a change in the machine's speed meets them all."""
    handles, memory = {}, {}
    for name, data in contenders.items():
        before = c.heap_bytes()
        sizes = scene.sample_rate, scene.sources, scene.playing, scene.frames
        handles[name] = c.open_scene(data, len(data or b""), *sizes)
        memory[name] = c.heap_bytes() - before
        if not handles[name]:
            raise SystemExit(f"{name} could not be opened with an HRTF")
        if scene.metres:
            c.use_positions(handles[name])
    seconds: dict[str, list[Real]] = {name: [] for name in contenders}
    turn = _WARM_UP_BLOCKS + _BLOCKS_A_TURN
    for index in range(-(-blocks // _BLOCKS_A_TURN)):
        directions = scene.directions(np.arange(turn) + float(index * turn))
        for name, handle in handles.items():
            times = np.empty(turn)
            if c.time_blocks(handle, directions.ctypes.data, turn, times.ctypes.data):
                raise SystemExit(f"{name} failed, or made no sound")
            seconds[name].append(times[_WARM_UP_BLOCKS:])
    results = {}
    for name, handle in handles.items():
        shares = np.concatenate(seconds[name]) * scene.sample_rate / scene.frames
        results[name] = Result(c.describe(handle).decode(), memory[name], shares)
        c.close_scene(handle)
    return results


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", help=".onnx or .hrtf, in SOFA's axes")
    parser.add_argument("--sources", type=int, nargs="+", default=[1, 8, 32, 128, 1000])
    parser.add_argument("--blocks", type=int, default=3000, help="a fifth for the second table")
    parser.add_argument("--no-variations", action="store_true", help="skip the second table")
    parser.add_argument("--cflags", help="one instruction set, as --cflags='-mavx2 -mfma -mf16c'")
    parser.add_argument("--library", type=Path, help="a libhrtf.so that is already built")
    args = parser.parse_args(arguments)
    contenders = {_RIVAL: None} | {path.stem: packed(path) for path in args.models}
    with tempfile.TemporaryDirectory() as name:
        c = build_timing(Path(name), args.library or build_library(Path(name), args.cflags))

    header("Sources", "Renderer", "% of a core", f"× {_RIVAL}", "99.9 %", "Memory, kB")
    for sources in args.sources:
        results = measure(c, contenders, Scene(sources), args.blocks)
        for name, result in results.items():
            mean, high = result.core_shares.mean(), np.percentile(result.core_shares, 99.9)
            ratio = mean / results[_RIVAL].core_shares.mean()
            cells = f"{100 * mean:.1f}", f"{ratio:.2f}", f"{100 * high:.1f}"
            row(f"{sources:,}", name, *cells, f"{result.memory_bytes / 1000:,.0f}")
    print("\n" + "; ".join(f"{name}: {result.description}" for name, result in results.items()))
    if not args.no_variations:
        header("128 sources, % of a core", *contenders)
        for title, scene in _VARIATIONS.items():
            results = measure(c, contenders, scene, args.blocks // 5 + 1)
            row(title, *(f"{100 * result.core_shares.mean():.1f}" for result in results.values()))


if __name__ == "__main__":
    main()
