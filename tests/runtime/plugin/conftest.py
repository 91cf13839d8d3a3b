from dataclasses import replace

import numpy as np
import pytest

from hrtf_export.graph.onnx_file import export_onnx
from hrtf_export.packing.pack import pack_file
from hrtf_trainer.model.field import Networks
from support.models import model_of, random_field, with_sphere_delays
from support.native import shared_folder
from support.onnx_runtime import onnxruntime_root as onnxruntime_root
from support.plugin import Hosts, build_all


@pytest.fixture(scope="module")
def built(tmp_path_factory, onnxruntime_root):
    """One build for all test processes."""
    with shared_folder(tmp_path_factory, "plugin") as folder:
        build_all(folder, onnxruntime_root)
    return folder


@pytest.fixture
def hosts(built, tmp_path):
    return Hosts(built / "bin", built / "host", tmp_path)


@pytest.fixture(scope="session")
def models(tmp_path_factory):
    """One head unlike the built-in one, by suffix, and not in the plugin's own axes."""
    folder = tmp_path_factory.mktemp("héad 頭 #1")
    paths = {suffix: folder / f"subject.{suffix}" for suffix in ("hrtf", "onnx")}
    field = with_sphere_delays(random_field(compact=True, taps=128), 0.08)
    export_onnx(model_of(smooth(field), 0.8), paths["onnx"], axes="unity")
    pack_file(paths["onnx"], paths["hrtf"])
    return paths


def smooth(field):
    """Only the first taps of each response, as in a real head: renderers may cut the rest."""
    (trunk,) = field.bands

    def shortened(values):
        spectra = values.astype(float).reshape(-1, len(field.frequencies_hz), 2) @ [1, 1j]
        spectra = np.fft.rfft(np.fft.irfft(spectra)[:, :16], field.taps)
        return np.float32(np.dstack([spectra.real, spectra.imag])).reshape(values.shape)

    weights, biases = ((*each[:-1], shortened(each[-1])) for each in (trunk.weights, trunk.biases))
    return replace(field, bands=(Networks(weights, biases),))
