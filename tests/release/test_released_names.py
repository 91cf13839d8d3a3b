"""Every released name and signature. A later release may add optional parameters, and no more."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import hrtf_export
import hrtf_runtime
import hrtf_trainer

NAMES = {
    "hrtf_trainer": (
        "FitError FitOptions FittedModel HrtfError HrtfWarning InputError Measurements OutputError "
        "Prior condition demo_head fit learn_prior load_prior prior_bytes read_sofa"
    ),
    "hrtf_trainer.prior": "Prior learn_prior load_prior prior_bytes",
    "hrtf_trainer.sofa": "read_directions read_sofa",
    "hrtf_export": "evaluate export_onnx",
    "hrtf_runtime": "ArgumentError HrtfModel HrtfRuntimeError ModelError ModelInfo Renderer",
}
QUERY = "self, direction=None, *, azimuth=None, elevation=None"
SIGNATURES = {
    "hrtf_trainer.condition": "measurements, *, sample_rate=None, taps=None, normalize=False",
    "hrtf_trainer.demo_head": "directions=None, *, sample_rate=48000, taps=128, size=1.0",
    "hrtf_trainer.fit": "measurements, options=None, *, prior=None, progress=None",
    "hrtf_trainer.learn_prior": "subjects",
    "hrtf_trainer.load_prior": "path",
    "hrtf_trainer.prior_bytes": "prior",
    "hrtf_trainer.read_sofa": "path, *, radius=None, swap_ears=False, mirror_azimuth=False",
    "hrtf_trainer.FitOptions": (
        "*, quality='default', method='default', compact=False, depth=3, width=None, steps=None, "
        "seed=0, device='auto', threads=None"
    ),
    "hrtf_trainer.Measurements": (
        "*, directions, spectra, frequencies_hz, sample_rate=None, taps=None, "
        "removed_delay_seconds=0.0, gain=1.0, distance_metres=None, source=..., notes=()"
    ),
    "hrtf_trainer.Measurements.select": "self, rows",
    "hrtf_trainer.Measurements.impulse_responses": "self",
    "hrtf_export.evaluate": "model, reference",
    "hrtf_export.export_onnx": "model, path, *, output='hrtf', split_delay=False, axes='sofa'",
    "hrtf_runtime.HrtfModel": "source, *, threads=1",
    "hrtf_runtime.HrtfModel.hrtf": f"{QUERY}, split_delay=False",
    "hrtf_runtime.HrtfModel.hrir": f"{QUERY}, split_delay=False",
    "hrtf_runtime.HrtfModel.delay": QUERY,
    "hrtf_runtime.ModelInfo.to_metadata": "self",
    "hrtf_runtime.ModelInfo.from_metadata": "metadata",
    "hrtf_runtime.Renderer": "model, *, sources=1, sample_rate=None",
    "hrtf_runtime.Renderer.process": (
        "self, block, direction=None, *, azimuth=None, elevation=None, orientation=None"
    ),
    "hrtf_runtime.Renderer.reset": "self, source=None",
}
C_DECLARATIONS = """
hrtf_status hrtf_open(const void *data, size_t bytes, hrtf_model **model);
void hrtf_close(hrtf_model *model);
const hrtf_info *hrtf_model_info(const hrtf_model *model);
size_t hrtf_scratch_bytes(const hrtf_model *model, size_t count);
hrtf_status hrtf_spectra(const hrtf_model *model, const float *directions, size_t count,
    unsigned flags, float *spectra, float *delays_seconds, void *scratch, size_t scratch_bytes);
hrtf_status hrtf_impulse_responses(const hrtf_model *model, const float *directions, size_t count,
    unsigned flags, float *responses, float *delays_seconds, void *scratch, size_t scratch_bytes);
const char *hrtf_status_text(hrtf_status status);
typedef struct hrtf_info { size_t bins, size_t taps, float sample_rate, const float *frequencies_hz,
    hrtf_axes axes, float gain, float removed_delay_seconds, const char *credit,
    const char *instruction_set;
HRTF_OK = 0, HRTF_ERROR_ARGUMENT = 1, HRTF_ERROR_NOT_PACKED = 2, HRTF_ERROR_VERSION = 3,
    HRTF_ERROR_SIZE = 4, HRTF_ERROR_CHECKSUM = 5, HRTF_ERROR_MALFORMED = 6,
    HRTF_ERROR_BYTE_ORDER = 7, HRTF_ERROR_MEMORY = 8, HRTF_ERROR_SCRATCH = 9,
    HRTF_ERROR_DIRECTION = 10, HRTF_ERROR_NO_TAPS = 11;
HRTF_AXES_SOFA = 0, HRTF_AXES_UNITY = 1, HRTF_AXES_UNREAL = 2, HRTF_AXES_GODOT = 3;
#define HRTF_SPLIT_DELAY 1u
"""


@pytest.mark.parametrize("package", NAMES)
def test_names(package):
    module = import_module(package)
    for name in NAMES[package].split():
        assert name in module.__all__
        assert name in dir(module)
        assert getattr(module, name).__name__ == name


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    now = inspect.signature(eval(name)).parameters
    for place, old in enumerate(released.values()):
        assert old.name in now
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert (list(now).index(old.name), now[old.name].kind) == (place, old.kind)
        if old.default is not old.empty:
            assert now[old.name].default is not old.empty
            assert old.default in (..., now[old.name].default)
    assert [
        new for new in now.values() if new.name not in released and new.default is new.empty
    ] == []


def test_the_families_of_exceptions():
    for name in ("FitError", "InputError", "OutputError"):
        assert issubclass(getattr(hrtf_trainer, name), hrtf_trainer.HrtfError)
    assert issubclass(hrtf_trainer.HrtfWarning, UserWarning)
    assert issubclass(hrtf_runtime.ModelError, hrtf_runtime.HrtfRuntimeError)
    assert issubclass(hrtf_runtime.ArgumentError, hrtf_runtime.HrtfRuntimeError)
    assert issubclass(hrtf_runtime.ArgumentError, ValueError)


def test_the_members_of_results(inputs, tmp_path):
    head = hrtf_trainer.read_sofa(inputs / "head.sofa")
    fitted = hrtf_trainer.fit(head, hrtf_trainer.FitOptions(compact=True, steps=2, width=8))
    hrtf_export.export_onnx(fitted, tmp_path / "m.onnx")
    model = hrtf_runtime.HrtfModel(tmp_path / "m.onnx")
    evaluation = hrtf_export.evaluate(model, head)
    for value, names in (
        (head.source, "name licence credit sha256"),
        (fitted, "measurements options device fit_scores holdout_scores prior_credit"),
        (fitted.fit_scores, "lsd_db ild_db itd_microseconds e_db"),
        (evaluation, "trained unseen overall nearest frequencies_hz"),
        (evaluation.overall, "count scores e_db level_error_db bands"),
        (hrtf_runtime.Renderer(model), "sample_rate latency_samples tail_samples"),
        (
            model.info,
            "format_version frequencies_hz sample_rate taps networks removed_delay_seconds output "
            "split_delay axes layout gain distance_metres source_name source_licence source_credit "
            "source_sha256 prior_credit elevation_range_degrees largest_gap_degrees "
            "trained_directions options fit_scores holdout_scores",
        ),
    ):
        assert [name for name in names.split() if not hasattr(value, name)] == []


def test_the_c_header():
    def tokens(text):
        return " ".join(re.findall(r"\w+|[*=()]", re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)))

    header = Path(__file__).parents[2] / "runtime" / "c" / "include" / "hrtf.h"
    declared = tokens(header.read_text("utf-8"))
    assert [part for part in C_DECLARATIONS.split(";") if tokens(part) not in declared] == []
