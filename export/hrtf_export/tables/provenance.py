"""What a table says of where it came from."""

from importlib.metadata import version

from hrtf_export.graph.corrections import notice
from hrtf_runtime.contract import ModelInfo


def provenance(info: ModelInfo) -> dict[str, str]:
    """Texts by SOFA's names for them, without those that the source did not state."""
    low, high = (round(degrees) for degrees in info.elevation_range_degrees)
    corrected = notice(info)
    source = (
        f"{corrected} The source's response, so corrected,"
        if corrected
        else "The source's response"
    )
    comment = (
        f"Computed from a model of {len(info.trained_directions)} measured directions at "
        f"elevations from {low} to {high} degrees. {source} is this one divided by "
        f"{info.gain:.9g} and delayed by {info.removed_delay_seconds:.9g} s."
    )
    if info.prior_credit:
        comment += f" Fitted with a population prior: {info.prior_credit}"
    digest = f" (SHA-256 {info.source_sha256})" if info.source_sha256 else ""
    attributes = {
        "Title": f"Upsampled from {info.source_name}",
        "License": info.source_licence,
        "References": info.source_credit,
        "Origin": f"Model fitted to {info.source_name}{digest}",
        "Comment": comment,
        "ApplicationName": "hrtf-pinn",
        "ApplicationVersion": version("hrtf-pinn"),
    }
    return {name: text for name, text in attributes.items() if text}
