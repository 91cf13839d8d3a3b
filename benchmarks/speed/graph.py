"""The exported graphs in ONNX Runtime on one thread, beside the obvious graph for the bank.

Speed does not depend on the weights, so the models are fitted for one step only.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import onnxruntime

from benchmarks.common.tables import header, row
from hrtf_export.graph.builder import GraphBuilder
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_trainer import FitOptions, demo_head, fit
from hrtf_trainer.arrays import Real

_NETWORKS, _SIZES = 1032, (3, 16, 16, 16, 1)
_BATCHES = (1, 64)
_DIRECTIONS_A_ROUND = 128


def plain_graph() -> bytes:
    """Four batched MatMuls, with no delay, carrier or blending."""
    graph, rng, values = GraphBuilder(), np.random.default_rng(0), "direction"
    for layer, (inputs, outputs) in enumerate(pairwise(_SIZES)):
        weight = graph.floats(rng.normal(0, 0.3, (_NETWORKS, inputs, outputs)))
        bias = graph.floats(rng.normal(0, 0.3, (_NETWORKS, 1, outputs)))
        product = graph.op("MatMul", graph.op("Tanh", values) if layer else values, weight)
        values = graph.op("Add", product, bias)
    model = graph.model({"direction": ["N", 3]}, {values: [_NETWORKS, "N", 1]})
    return bytes(model.SerializeToString())


def _microseconds_each(run: Callable[[dict[str, Real]], object], batches: Real) -> float:
    """The mean, since a direction near the median plane costs more than others."""
    run({"direction": batches[0]})
    began = time.perf_counter()
    for batch in batches:
        run({"direction": batch})
    return 1e6 * (time.perf_counter() - began) / _DIRECTIONS_A_ROUND


def measure(graphs: dict[str, bytes], rounds: int) -> dict[str, Real]:
    """Per graph, the median round's time for each batch size. Rounds take turns."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    sessions = [onnxruntime.InferenceSession(data, options) for data in graphs.values()]
    rng, times = np.random.default_rng(0), np.empty((rounds, len(graphs), len(_BATCHES)))
    for turn, index, column in np.ndindex(times.shape):
        directions = rng.normal(size=(_DIRECTIONS_A_ROUND, 3)).astype(np.float32)
        batches = directions.reshape(-1, _BATCHES[column], 3)
        times[turn, index, column] = _microseconds_each(partial(sessions[index].run, None), batches)
    return dict(zip(graphs, np.median(times, axis=0), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=25)
    args = parser.parse_args()
    head = demo_head(sample_rate=44100, taps=256)
    bank, compact = (fit(head, FitOptions(steps=1, compact=flag)) for flag in (False, True))
    graphs = {
        "Four plain batched MatMuls": plain_graph(),
        "Bank": onnx_bytes(bank),
        "Bank, `--output hrir`": onnx_bytes(bank, output="hrir"),
        "`--compact`": onnx_bytes(compact),
        "`--compact --output hrir`": onnx_bytes(compact, output="hrir"),
    }
    times = measure(graphs, args.rounds)
    plain = next(iter(times.values()))
    header("µs a direction", "kB", "One", "Times as fast", "Of 64", "Times as fast")
    for label, each in times.items():
        cells = (f"{value:.1f}" for pair in zip(each, plain / each, strict=True) for value in pair)
        row(label, f"{len(graphs[label]) / 1e3:,.0f}", *cells)


if __name__ == "__main__":
    main()
