"""Draw the README's figure: the built-in head's left ear in the median plane, and its model."""

import argparse
from pathlib import Path

from hrtf_export.atomic import check_writable, write_atomically
from hrtf_export.evaluation.comparison import compare
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_export.report.figures import MEDIAN, magnitudes_png
from hrtf_runtime import HrtfModel
from hrtf_trainer.fitting import fit
from hrtf_trainer.measurements.demo_head import demo_head


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, help="from `hrtf-export --demo` (default: fit one)")
    parser.add_argument("-o", dest="image", type=Path, default=Path("docs/median-plane.png"))
    args = parser.parse_args()
    check_writable(args.image)
    model = HrtfModel(args.model or onnx_bytes(fit(demo_head())))
    titles = ("The true head", f"The model, from {len(model.info.trained_directions)} directions")
    comparison = compare(model, demo_head(MEDIAN.directions))
    write_atomically(args.image, magnitudes_png(comparison, MEDIAN, ears=(0,), titles=titles))


if __name__ == "__main__":
    main()
