"""Where a model of a listener hears sources, through our models and through the rivals."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.common.listener import SPECTRAL_NOISE_DB, Errors, Listener
from benchmarks.common.make_splits import known_rows, lap_rows
from benchmarks.common.methods import CLASSICAL, add_methods_argument
from benchmarks.common.population import add_prior_argument, population_files, prior_on_demand
from benchmarks.common.splits import data_parser, load, subject_file
from benchmarks.common.tables import header, numbers, row
from benchmarks.rivals.lookup import nearest_measurement
from hrtf_export.graph.onnx_file import export_onnx, onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer import FitOptions, Measurements, Prior, fit
from hrtf_trainer.arrays import Complex, Real

_SONICOM, _HUTUBS = ["P0001", "P0002", "P0003"], ["pp11", "pp20", "pp40"]
_SUBJECTS = _SONICOM + _HUTUBS
_COUNTS = ["all", "100", "19", "3"]
_OURS = {"bank": "hrtf-pinn", "compact": "hrtf-pinn `--compact`"}
_RIVALS = ["nearest", "libmysofa"]


def main() -> None:
    args = _arguments()
    prior = prior_on_demand(population_files(args.data, _SUBJECTS), args.prior)
    heads = {subject: load(subject_file(args.data, subject)) for subject in args.subjects}
    listeners = {s: Listener(head, args.noise, by_peak=args.by_peak) for s, head in heads.items()}
    own = [listeners[subject].errors(head.spectra) for subject, head in heads.items()]

    def compare(label: str, count: str, spectra: Iterator[Complex]) -> None:
        pairs = zip(listeners.values(), spectra, strict=True)
        errors = [listener.errors(played) for listener, played in pairs]
        row(label, count, *cells(errors, own))

    def predicted(method: str, subject: str, count: str) -> Complex:
        known, wanted = known_part(subject, heads[subject], count), heads[subject].directions
        if method in _RIVALS:
            return CLASSICAL[method].predict(known, wanted)
        path = args.keep and args.keep / f"{subject}-{method}-{count}.onnx"
        options = FitOptions(compact=method == "compact")
        return kept_model(path, known, options, None if count == "all" else prior).hrtf(wanted)

    def borrowed(subject: str) -> Complex:
        other = load(subject_file(args.data, another_person(subject)))
        return nearest_measurement(other, heads[subject].directions)

    header("Heard through", "Known", "Polar error, °", "Over own", "Quadrant errors, %", "Over own")
    row("Own measurements", "all", *cells(own))
    for count in args.counts:
        for method in args.methods:
            # At a measured direction the rivals give the own measurement.
            if method in _OURS or count != "all":
                label = _OURS.get(method) or CLASSICAL[method].label
                compare(label, count, (predicted(method, subject, count) for subject in heads))
    compare("Another person's", "all", map(borrowed, heads))


def known_part(subject: str, head: Measurements, count: str) -> Measurements:
    if count == "all":
        return head
    if count == "100" and subject in _HUTUBS:  # all have one grid
        return head.select(known_rows("pp40", head.directions)["even100"])
    return head.select(np.sort(lap_rows(head.directions, int(count))))


def another_person(subject: str) -> str:
    """The next of the same database, so that the rig is no part of the difference."""
    database = _SONICOM if subject in _SONICOM else _HUTUBS
    return database[(database.index(subject) + 1) % len(database)]


def kept_model(
    path: Path | None, known: Measurements, options: FitOptions, prior: Callable[[], Prior] | None
) -> HrtfModel:
    """The model at `path`, which is fitted first unless it is there."""
    if path is None or not path.exists():
        fitted = fit(known, options, prior=prior() if prior else None)
        if path is None:
            return HrtfModel(onnx_bytes(fitted))
        path.parent.mkdir(parents=True, exist_ok=True)
        export_onnx(fitted, path)
    return HrtfModel(path)


def cells(errors: list[Errors], own: list[Errors] | None = None) -> list[str]:
    """For each measure: over all heads, and how far each head's lies above its `own`."""
    result = []
    for measure, values in enumerate(np.transpose(errors)):
        excess = "" if own is None else _spread(values - np.transpose(own)[measure])
        result += [_spread(values), excess]
    return result


def _spread(values: Real) -> str:
    return "{} ({} to {})".format(*numbers([values.mean(), values.min(), values.max()]))


def _arguments() -> argparse.Namespace:
    parser = data_parser(__doc__)
    add_methods_argument(parser, [*_OURS, *_RIVALS])
    add_prior_argument(parser)
    add = parser.add_argument
    add("--counts", nargs="*", choices=_COUNTS, default=_COUNTS, help="known directions")
    add("--subjects", nargs="+", choices=_SUBJECTS, default=_SUBJECTS, help="the listeners")
    add("--keep", type=Path, metavar="FOLDER", help="save the models here, and use those it holds")
    add("--noise", type=float, default=SPECTRAL_NOISE_DB, help="of the spectral cues, in dB")
    add("--by-peak", action="store_true", help="set levels by the frontal response's peak")
    return parser.parse_args()


if __name__ == "__main__":
    main()
