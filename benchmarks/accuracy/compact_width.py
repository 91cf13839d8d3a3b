"""The compact model's size and error against `--width`."""

from benchmarks.common.splits import data_parser, head_split
from benchmarks.common.tables import header, lsd_and_e_cell, row
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer import FitOptions, fit
from hrtf_trainer.measurements.metrics import score

_SPLITS = ["pp40_even100", "P0001_dense"]
_WIDTHS = [16, 32, 48, 64, 128]


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    splits = [head_split(data, name) for name in _SPLITS]
    header("`--width`", "kB", *(f"`{name}`: LSD / E" for name in _SPLITS))
    for width in _WIDTHS:
        files = [onnx_bytes(fit(s.known, FitOptions(compact=True, width=width))) for s in splits]
        cells = []
        for file, split in zip(files, splits, strict=True):
            scores = score(HrtfModel(file).hrtf(split.scored.directions), split.scored)
            cells.append(lsd_and_e_cell(scores.lsd_db, scores.e_db))
        row(str(width), f"{max(map(len, files)) / 1e3:.0f}", *cells)


if __name__ == "__main__":
    main()
