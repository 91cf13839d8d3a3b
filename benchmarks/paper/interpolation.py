"""The paper's interpolation experiment: E of the left ear at 930 directions, from 330."""

from benchmarks.common.methods import (
    CLASSICAL,
    OURS,
    PLAIN_NN,
    Method,
    add_methods_argument,
    chosen,
)
from benchmarks.common.splits import data_parser, paper_split
from benchmarks.common.tables import numbers, row
from benchmarks.paper.method import AUTHORS_E_DB, frequency_header
from benchmarks.rivals.aligned_kernel import tuned_aligned_kernel

METHODS = {
    "default": OURS["default"],
    "kernel": CLASSICAL["kernel"],
    "kernel-tuned": Method("Aligned kernel, tuned for E", tuned_aligned_kernel),
    "sh": CLASSICAL["sh"],
    "nn": PLAIN_NN,
    "nearest": CLASSICAL["nearest"],
}


def main() -> None:
    parser = data_parser(__doc__)
    add_methods_argument(parser, list(METHODS))
    args = parser.parse_args()
    split = paper_split(args.data)
    frequency_header(split, "E, dB")
    row("The authors' estimates", *numbers(AUTHORS_E_DB))
    for method in chosen(METHODS, args):
        row(method.label, *numbers(split.left_ear_e_db(method.estimate(split))))


if __name__ == "__main__":
    main()
