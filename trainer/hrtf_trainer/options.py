"""What a caller can choose about a fit."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from hrtf_trainer.errors import InputError

Quality = Literal["quick", "default", "best"]
Method = Literal["default", "paper"]
Device = Literal["auto", "cpu", "cuda", "mps"]
Equalization = Literal["diffuse-field"]
DIFFUSE_FIELD: Equalization = "diffuse-field"
EQUALIZATIONS = get_args(Equalization)
DEFAULT_QUALITY: Quality = "default"
DEFAULT_METHOD: Method = "default"
DEFAULT_DEVICE: Device = "auto"
QUALITIES, METHODS, DEVICES = get_args(Quality), get_args(Method), get_args(Device)
_RANGES = {
    "seed": (0, 2**63 - 1),
    "threads": (1, 1024),
    "depth": (1, 8),
    "width": (1, 512),
    "steps": (1, 10**8),
}


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """How to fit. None leaves a choice to the method and the quality.

    Attributes:
        quality: "quick", "default" or "best"; how long to train.
        method: "default", or "paper" for the recipe of Ma and others, from which it departs
            only as docs/method.md says.
        compact: one shared network for both ears and all bins, in place of eight per bin.
        depth, width: the number of hidden layers, and their size.
        steps: optimiser steps.
        seed: where the random numbers start. The same seed gives the same model on one machine.
        device: "auto" takes a CUDA GPU if one works, and else the CPU; or "cpu", "cuda", "mps".
        threads: CPU threads.

    Raises:
        InputError: a value is out of range, or two do not go together.

    Example:
        >>> FitOptions(quality="quick", compact=True).depth
        3
    """

    quality: str = DEFAULT_QUALITY
    method: str = DEFAULT_METHOD
    compact: bool = False
    depth: int = 3
    width: int | None = None
    steps: int | None = None
    seed: int = 0
    device: str = DEFAULT_DEVICE
    threads: int | None = None

    def __post_init__(self) -> None:
        for name, choices in (("quality", QUALITIES), ("method", METHODS), ("device", DEVICES)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is None and name not in ("seed", "depth"):
                continue
            if not isinstance(value, Integral) or not low <= int(value) <= high:
                raise InputError(f"{name} must be a whole number from {low} to {high}, not {value}")
        if self.method == "paper" and self.compact:
            raise InputError("the paper's method has no compact layout; choose one of the two")
