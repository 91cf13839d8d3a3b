"""Whole files of several databases, with a random tenth of the directions held out."""

from benchmarks.common.methods import CLASSICAL, OURS, add_methods_argument, chosen
from benchmarks.common.splits import data_parser, database_split
from benchmarks.common.tables import header, lsd_and_e_cell, row

_FILES = [
    "ari_dtf_nh4",
    "ari_hrtf_c_nh898",
    "cipic_012",
    "cipic_003_libmysofa",
    "thk_ku100_L2702",
    "mit_kemar_normal_pinna",
    "listen_irc_1002_old",
]
_METHODS = {"default": OURS["default"]} | {name: CLASSICAL[name] for name in ("kernel", "nearest")}


def main() -> None:
    parser = data_parser(__doc__)
    add_methods_argument(parser, list(_METHODS))
    parser.add_argument(
        "--files", nargs="+", default=_FILES, metavar="NAME", help="in DATA/hrtf, without .sofa"
    )
    args = parser.parse_args()
    methods = chosen(_METHODS, args)
    header("LSD / E", "Directions", *(method.label for method in methods))
    for name in args.files:
        split = database_split(args.data / "hrtf" / f"{name}.sofa")
        count = len(split.known.directions) + len(split.scored.directions)
        scores = [method.scores(split) for method in methods]
        row(f"`{name}`", f"{count:,}", *(lsd_and_e_cell(s.lsd_db, s.e_db) for s in scores))


if __name__ == "__main__":
    main()
