"""The cost of the Python runtime: queries beside the bare graph, and the renderer's load.

python -m benchmarks.speed.python_runtime subject.onnx compact.onnx
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.session import open_session

SAMPLE_RATE = 48000
BLOCK_FRAMES = 256
SOURCES = 32
TURNS_PER_SECOND: dict[str, ArrayLike] = {
    "0": 0,
    "0.25": 0.25,
    "1": 1,
    "1, one at 10": [10] + [1] * (SOURCES - 1),
    "10": 10,
}


def best_microseconds(*calls: Callable[[], object]) -> list[float]:
    """Each call's best mean over short rounds, taken in turn so that all meet the same load."""
    best = [np.inf] * len(calls)
    for _ in range(40):
        for index, call in enumerate(calls):
            began = time.perf_counter()
            for _ in range(5):
                call()
            best[index] = min(best[index], (time.perf_counter() - began) / 5 * 1e6)
    return best


def query_row(path: Path, count: int) -> str:
    model, (session, *_) = HrtfModel(path), open_session(path, threads=1)
    batch = np.random.default_rng(0).normal(size=(count, 3)).astype(np.float32)
    asked = batch[0] if count == 1 else batch
    times = best_microseconds(
        partial(session.run, None, {"direction": batch}),
        partial(model.hrtf, asked),
        partial(model.hrir, asked),
    )
    return f"| {path.name} | {count} | " + " | ".join(f"{value:.0f}" for value in times) + " |"


def core_shares(model: HrtfModel, turns_per_second: ArrayLike, blocks: int) -> tuple[float, float]:
    """Processor time over audio time, of all threads: the mean and the 99th percentile."""
    rng = np.random.default_rng(0)
    renderer = Renderer(model, sources=SOURCES, sample_rate=SAMPLE_RATE)
    azimuths, elevations = rng.uniform(0, 360, SOURCES), rng.uniform(-30, 60, SOURCES)
    block = rng.normal(0, 0.1, (BLOCK_FRAMES, SOURCES)).astype(np.float32)
    block_seconds, warm_up = BLOCK_FRAMES / SAMPLE_RATE, 10
    shares = []
    for _ in range(warm_up + blocks):
        azimuths += 360 * np.asarray(turns_per_second) * block_seconds
        began = time.process_time()
        renderer.process(block, azimuth=azimuths, elevation=elevations)
        shares.append((time.process_time() - began) / block_seconds)
    return float(np.mean(shares[warm_up:])), float(np.percentile(shares[warm_up:], 99))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--blocks", type=int, default=400, help="for each figure")
    args = parser.parse_args(arguments)

    print("| Model | Directions | Bare `Run`, µs | `hrtf`, µs | `hrir`, µs |")
    print("|---|---|---|---|---|")
    for path in args.models:
        for count in (1, 64):
            print(query_row(path, count))

    print(f"\n{SOURCES} sources, {SAMPLE_RATE} Hz, blocks of {BLOCK_FRAMES}: share of one core,")
    print("mean (99th percentile), by turns per second.\n")
    print("| Model | Model's rate | " + " | ".join(TURNS_PER_SECOND) + " |")
    print("|---|---|" + "---|" * len(TURNS_PER_SECOND))
    for path in args.models:
        model = HrtfModel(path)
        shares = (core_shares(model, speed, args.blocks) for speed in TURNS_PER_SECOND.values())
        cells = " | ".join(f"{mean:.0%} ({high:.0%})" for mean, high in shares)
        print(f"| {path.name} | {model.info.sample_rate:g} | {cells} |")


if __name__ == "__main__":
    main()
