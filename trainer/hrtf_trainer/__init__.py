"""From a SOFA file to fitted weights. Only the names in ``__all__`` are kept stable."""

from typing import TYPE_CHECKING

from hrtf_trainer.lazy import lazy_names

__all__ = [
    "FitError",
    "FitOptions",
    "FittedModel",
    "HrtfError",
    "HrtfWarning",
    "InputError",
    "Measurements",
    "OutputError",
    "Prior",
    "condition",
    "demo_head",
    "fit",
    "learn_prior",
    "load_prior",
    "prior_bytes",
    "read_sofa",
]

if TYPE_CHECKING:
    from hrtf_trainer.errors import FitError, HrtfError, HrtfWarning, InputError, OutputError
    from hrtf_trainer.fitting import fit
    from hrtf_trainer.measurements.conditioning import condition
    from hrtf_trainer.measurements.demo_head import demo_head
    from hrtf_trainer.measurements.responses import Measurements
    from hrtf_trainer.model.fitted import FittedModel
    from hrtf_trainer.options import FitOptions
    from hrtf_trainer.prior import Prior, learn_prior, load_prior, prior_bytes
    from hrtf_trainer.sofa import read_sofa
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            **dict.fromkeys(
                ["FitError", "HrtfError", "HrtfWarning", "InputError", "OutputError"], "errors"
            ),
            **dict.fromkeys(["Prior", "learn_prior", "load_prior", "prior_bytes"], "prior"),
            "FitOptions": "options",
            "FittedModel": "model.fitted",
            "Measurements": "measurements.responses",
            "condition": "measurements.conditioning",
            "demo_head": "measurements.demo_head",
            "fit": "fitting",
            "read_sofa": "sofa",
        },
    )
