"""From fitted weights to files: write a model, and score one."""

from typing import TYPE_CHECKING

from hrtf_trainer.lazy import lazy_names

__all__ = ["evaluate", "export_onnx"]

if TYPE_CHECKING:
    from hrtf_export.evaluation.scoring import evaluate
    from hrtf_export.graph.onnx_file import export_onnx
else:
    __getattr__, __dir__ = lazy_names(
        __name__, {"evaluate": "evaluation.scoring", "export_onnx": "graph.onnx_file"}
    )
