"""The LAP 2024 challenge's protocol, and whether a prior harms a head from another rig."""

from dataclasses import astuple, replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common.methods import CLASSICAL, OURS, Method, add_methods_argument, chosen, ours
from benchmarks.common.population import add_prior_argument, population_files, prior_on_demand
from benchmarks.common.splits import Split, data_parser, head_split, load
from benchmarks.common.tables import header, row, scores_cell
from benchmarks.rivals.hrtf_field import HrtfField
from hrtf_trainer.measurements.metrics import Scores
from hrtf_trainer.options import FitOptions

_COUNTS = [3, 5, 19, 100]
_SUBJECTS = ["P0001", "P0002", "P0003"]
_FOREIGN = ["pp40_dense", "pp40_even100", "pp40_band"]
_NAMES = ["prior", "prior-compact", "default", "field", "kernel", "nearest", "libmysofa"]


def main() -> None:
    parser = data_parser(__doc__)
    add_methods_argument(parser, _NAMES)
    add = parser.add_argument
    add("--counts", nargs="*", type=int, choices=_COUNTS, default=_COUNTS, help="known directions")
    add(
        "--foreign", nargs="*", default=_FOREIGN, metavar="SPLIT", help="the second table's columns"
    )
    add("--subjects", nargs="+", choices=_SUBJECTS, default=_SUBJECTS, help="whose mean is taken")
    add_prior_argument(parser)
    args = parser.parse_args()
    methods = _methods(args.data, args.prior)

    if args.counts:
        columns = [
            [head_split(args.data, f"{s}_lap{n}") for s in args.subjects] for n in args.counts
        ]
        header("LSD / ILD / ITD", *(f"{count} known" for count in args.counts))
        for method in chosen(methods, args):
            scores = [_mean_scores(method, splits) for splits in columns]
            if method is methods["field"]:  # it has no phase
                scores = [replace(cell, itd_microseconds=None) for cell in scores]
            row(method.label, *(scores_cell(cell, with_e=False) for cell in scores))

    if args.foreign and (pair := chosen({n: methods[n] for n in ("prior", "default")}, args)):
        splits = [head_split(args.data, name) for name in args.foreign]
        header("LSD / ILD / ITD / E", *(f"`{name}`" for name in args.foreign))
        for method in pair:
            row(method.label, *(scores_cell(method.scores(split)) for split in splits))


def _methods(data: Path, prior_file: Path | None) -> dict[str, Method]:
    """What is learned from the population is learned once, and only if a row needs it."""
    population = population_files(data, _SUBJECTS)
    prior = prior_on_demand(population, prior_file)

    @cache
    def field() -> HrtfField:
        return HrtfField([load(path) for path in population])

    methods = {
        "prior": ours("hrtf-pinn `--prior`", FitOptions(), prior),
        "prior-compact": ours("hrtf-pinn `--prior --compact`", FitOptions(compact=True), prior),
        "field": Method("HRTF field", lambda known, wanted: field()(known, wanted)),
        **OURS,
        **CLASSICAL,
    }
    return {name: methods[name] for name in _NAMES}


def _mean_scores(method: Method, splits: list[Split]) -> Scores:
    return Scores(*np.mean([astuple(method.scores(split)) for split in splits], axis=0))


if __name__ == "__main__":
    main()
