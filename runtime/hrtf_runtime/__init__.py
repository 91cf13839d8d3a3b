"""Query an exported HRTF model, and render binaural audio with it."""

from hrtf_runtime.contract import ModelInfo
from hrtf_runtime.errors import ArgumentError, AssumptionWarning, HrtfRuntimeError, ModelError
from hrtf_runtime.model import HrtfModel
from hrtf_runtime.renderer import Renderer

__all__ = [
    "ArgumentError",
    "AssumptionWarning",
    "HrtfModel",
    "HrtfRuntimeError",
    "ModelError",
    "ModelInfo",
    "Renderer",
]
