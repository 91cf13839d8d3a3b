"""The rows of the accuracy tables: ways to predict a head at new directions."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from benchmarks.common.splits import Split
from benchmarks.rivals.aligned_kernel import aligned_kernel
from benchmarks.rivals.harmonics import spherical_harmonics
from benchmarks.rivals.lookup import libmysofa, nearest_measurement
from benchmarks.rivals.networks import plain_networks
from hrtf_export.evaluation.scoring import level_error_db
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.fitting import fit
from hrtf_trainer.measurements.metrics import Scores, score
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.options import FitOptions
from hrtf_trainer.prior import Prior


@dataclass(frozen=True)
class Method:
    """`predict` takes the known measurements and [N, 3] directions, and gives [N, ears, L]."""

    label: str
    predict: Callable[[Measurements, Real], Complex]

    def estimate(self, split: Split) -> Complex:
        return self.predict(split.known, split.scored.directions)

    def scores(self, split: Split) -> Scores:
        return score(self.estimate(split), split.scored)


def ours(label: str, options: FitOptions, prior: Callable[[], Prior] | None = None) -> Method:
    """Through the exported file, as a user would get it."""

    def predict(known: Measurements, wanted: Real) -> Complex:
        model = fit(known, options, prior=prior() if prior else None)
        return HrtfModel(onnx_bytes(model)).hrtf(wanted)

    return Method(label, predict)


PLAIN_NN = Method("Plain NN", plain_networks)
OURS = {
    "default": ours("hrtf-pinn", FitOptions()),
    "best": ours("hrtf-pinn `--quality best`", FitOptions(quality="best")),
    "compact": ours("hrtf-pinn `--compact`", FitOptions(compact=True)),
}
CLASSICAL = {
    "kernel": Method("Aligned kernel", aligned_kernel),
    "sh": Method("SH, tuned for E", spherical_harmonics),
    "sh-level": Method("SH, tuned for LSD", partial(spherical_harmonics, criterion=level_error_db)),
    "nearest": Method("Nearest measurement", nearest_measurement),
    "libmysofa": Method("libmysofa", libmysofa),
}


def add_methods_argument(parser: argparse.ArgumentParser, names: list[str]) -> None:
    parser.add_argument(
        "--methods", nargs="+", choices=names, default=names, help="the rows (default: all)"
    )


def chosen(methods: Mapping[str, Method], args: argparse.Namespace) -> list[Method]:
    return [method for name, method in methods.items() if name in args.methods]
