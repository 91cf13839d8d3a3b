"""A fit runs whatever GPU is reported, and whatever the calling program has set in PyTorch."""

from contextlib import contextmanager

import numpy as np
import pytest
import torch

from hrtf_trainer import FitOptions, HrtfWarning, InputError, demo_head, fit
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.training import devices

HEAD = demo_head(even_directions(20), sample_rate=16000, taps=32)


def spectra(**options):
    return fit(HEAD, FitOptions(steps=2, device="cpu", **options)).field.spectra(HEAD.directions)


@pytest.fixture
def broken_gpus(monkeypatch):
    """Reported, but nothing can be put on them."""
    move = torch.Tensor.to

    def to(tensor, *args, **options):
        if args and str(args[0]) in ("cuda", "mps"):
            raise RuntimeError("no kernel image is available\nand much advice")
        return move(tensor, *args, **options)

    monkeypatch.setattr(torch.Tensor, "to", to)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)


def test_auto_says_why_it_takes_the_cpu(broken_gpus):
    with pytest.warns(HrtfWarning, match=r"\(no kernel image is available\), so the CPU is used"):
        assert fit(HEAD, FitOptions(steps=1, compact=True)).device == "cpu"


@pytest.mark.parametrize("name", ["cuda", "mps"])
def test_a_named_gpu_that_cannot_run_is_refused(broken_gpus, name):
    with pytest.raises(InputError, match=f"{name} device cannot run.*no kernel.*--device cpu"):
        devices.choose_device(name)


@pytest.mark.filterwarnings("error")
def test_auto_leaves_mps_alone(broken_gpus, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert devices.choose_device("auto").type == "cpu"


def test_auto_takes_a_gpu_that_passes_the_trial(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.Tensor, "to", lambda tensor, device: tensor)
    assert devices.choose_device("auto").type == "cuda"


@contextmanager
def doubles():
    torch.set_default_dtype(torch.float64)
    try:
        yield
        assert torch.get_default_dtype() == torch.float64
    finally:
        torch.set_default_dtype(torch.float32)


@pytest.mark.parametrize("options", [{"compact": True}, {"method": "paper"}], ids=str)
def test_the_callers_settings_change_nothing(options):
    usual = spectra(**options)
    with doubles(), torch.inference_mode():
        np.testing.assert_array_equal(spectra(**options), usual)
