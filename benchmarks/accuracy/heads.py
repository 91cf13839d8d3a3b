"""Errors at unseen directions of measured heads, and extrapolation at the paper's frequencies."""

from functools import cache
from itertools import groupby

from benchmarks.common.methods import (
    CLASSICAL,
    OURS,
    PLAIN_NN,
    Method,
    add_methods_argument,
    chosen,
)
from benchmarks.common.splits import data_parser, head_split
from benchmarks.common.tables import header, numbers, row, scores_cell
from benchmarks.paper.method import frequency_header
from benchmarks.rivals.networks import plain_networks_stopped_early
from hrtf_trainer.arrays import Complex
from hrtf_trainer.measurements.metrics import score

_BAND = "pp40_band"
_SPLITS = ["pp40_dense", "pp40_even100", _BAND, "P0001_dense"]
_SPLITS += [f"P000{number}_lap100" for number in (1, 2, 3)]
_PAPER_BINS = list(range(12, 85, 12))  # of 256 taps at 44.1 kHz
_WHOLE = OURS | CLASSICAL
_PER_FREQUENCY = {
    "nn": PLAIN_NN,
    "nn-early": Method("Plain NN, stopped early", plain_networks_stopped_early),
}


def main() -> None:
    parser = data_parser(__doc__)
    add_methods_argument(parser, [*_WHOLE, *_PER_FREQUENCY])
    parser.add_argument("--splits", nargs="+", default=_SPLITS, metavar="NAME", help="the columns")
    args = parser.parse_args()
    splits = {name: head_split(args.data, name) for name in args.splits}
    methods = chosen(_WHOLE, args)

    @cache
    def estimate(method: Method, name: str) -> Complex:
        return method.estimate(splits[name])

    # A table for each database: HUTUBS names begin with "pp", SONICOM's with "P0".
    for _, group in groupby(splits if methods else (), key=lambda name: name[:2]):
        names = list(group)
        header("LSD / ILD / ITD / E", *(f"`{name}`" for name in names))
        for method in methods:
            scores = (score(estimate(method, name), splits[name].scored) for name in names)
            row(method.label, *map(scores_cell, scores))

    if _BAND in splits:
        band = splits[_BAND].at_bins(_PAPER_BINS)
        frequency_header(band, f"E, dB, left ear, `{_BAND}`")
        for method in methods:
            row(
                method.label,
                *numbers(band.left_ear_e_db(estimate(method, _BAND)[..., _PAPER_BINS])),
            )
        for method in chosen(_PER_FREQUENCY, args):
            row(method.label, *numbers(band.left_ear_e_db(method.estimate(band))))


if __name__ == "__main__":
    main()
