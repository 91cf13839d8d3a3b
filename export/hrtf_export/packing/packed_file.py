"""A field as the flat file that the C library reads in place. docs/packed-file.md specifies it."""

import math
import struct
import zlib
from dataclasses import replace

import numpy as np

from hrtf_export.graph.corrections import notice
from hrtf_export.packing.rounding import rounded_layers, to_half
from hrtf_runtime.contract import ModelInfo
from hrtf_runtime.near_field import measured_metres
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import InputError
from hrtf_trainer.model.field import Field, Networks, real_bins

FORMAT_VERSION = 1
MAGIC = b"\x89HRTF\r\n\x1a"

_AXES = ("sofa", "unity", "unreal", "godot")
_MOST_HIDDEN_LAYERS = 8
_LANES = 16
_PANEL_VECTORS = 4
_ALIGNMENT = 64
_FARTHEST_METRES = 1e6
_PREAMBLE = struct.Struct("<8s2I")
_HEADER = struct.Struct("<8I5f")
_SHAPE = struct.Struct(f"<2I{_MOST_HIDDEN_LAYERS}I")


def packed_bytes(field: Field, info: ModelInfo, *, half: bool = False) -> bytes:
    """The whole file. With `half`, the envelope's weights take two bytes each."""
    gains = _bin_gains(field)
    bands = _rescaled_bands(field, 1 / gains)
    credit = _credit(info)
    tables = b"".join(
        [
            _shape(field.delay, bins=0),
            *(_shape(band, _bin_count(band)) for band in bands),
            np.concatenate([field.frequencies_hz, gains]).astype("<f4").tobytes(),
            credit,
        ]
    )
    tables_start = _PREAMBLE.size + _HEADER.size
    tables += bytes(-(tables_start + len(tables)) % _ALIGNMENT)
    envelope = np.concatenate([_band_weights(band) for band in bands])
    weights = _shared_weights(field.delay).astype("<f4").tobytes()
    weights += (to_half(envelope).astype("<f2") if half else envelope.astype("<f4")).tobytes()
    header = _HEADER.pack(
        tables_start + len(tables) + len(weights),
        field.compact,
        2 if half else 4,
        _AXES.index(info.axes),
        len(field.frequencies_hz),
        field.taps or 0,
        len(bands),
        len(credit),
        field.sample_rate or 0,
        field.lead_seconds,
        field.blend_width,
        info.removed_delay_seconds,
        info.gain,
    )
    body = header + tables + weights
    return _PREAMBLE.pack(MAGIC, FORMAT_VERSION, zlib.crc32(body)) + body


def credit_of(data: bytes) -> str | None:
    """The credit in a packed file, whose first line names its source; None if it is damaged."""
    tables_start = _PREAMBLE.size + _HEADER.size
    if len(data) < tables_start:
        return None
    if _PREAMBLE.unpack_from(data) != (MAGIC, FORMAT_VERSION, zlib.crc32(data[_PREAMBLE.size :])):
        return None
    *_, bins, _, bands, _ = _HEADER.unpack_from(data, _PREAMBLE.size)[:8]
    start = tables_start + (1 + bands) * _SHAPE.size + 2 * 4 * bins
    return data[start:].partition(b"\0")[0].decode(errors="replace")


def in_half_precision(field: Field) -> Field:
    """A field much like this one, whose weights a file packed with `half` holds as they are."""
    gains = _bin_gains(field)
    rounded = tuple(
        Networks(tuple(layer[:, 1:] for layer in layers), tuple(layer[:, 0] for layer in layers))
        for layers in map(rounded_layers, map(_layers, _rescaled_bands(field, 1 / gains)))
    )
    return replace(field, bands=_rescaled_bands(replace(field, bands=rounded), gains))


def _credit(info: ModelInfo) -> bytes:
    lines = (info.source_name, info.source_licence, info.source_credit, info.prior_credit)
    text = "\n".join(line for line in (*lines, notice(info)) if line)
    credit = text.replace("\0", " ").encode(errors="replace") + b"\0"
    # Behind the text's end, where a reader that knows nothing of it does not look.
    known = math.isfinite(metres := measured_metres(info))
    return credit + (struct.pack("<fx", min(metres, _FARTHEST_METRES)) if known else b"")


def _bin_count(band: Networks) -> int:
    return band.biases[-1].size // (4 if band.count == 1 else 8)


def _by_bin(band: Networks, array: Real) -> Real:
    """The last layer's weight or bias as [anything, bin, (real, imaginary), anything]."""
    if band.count == 1:
        return array.reshape(-1, _bin_count(band), 2, 1)
    return array.reshape(4, _bin_count(band), 2, -1)


def _bin_gains(field: Field) -> Real:
    """[L]: powers of two that bring each bin's last layer into the range of half precision."""
    largest = [
        np.maximum(
            np.abs(_by_bin(band, band.weights[-1])).max(axis=(0, 2, 3)),
            np.abs(_by_bin(band, band.biases[-1])).max(axis=(0, 2, 3)),
        )
        for band in field.bands
    ]
    exponents = np.frexp(np.concatenate(largest))[1]
    return np.asarray(2.0 ** np.clip(exponents, -100, 100), np.float32)


def _rescaled_bands(field: Field, factors: Real) -> tuple[Networks, ...]:
    """Each bin's output times its factor, and no imaginary part where the spectrum is real."""
    both_parts = np.column_stack([factors, factors])
    both_parts[real_bins(field.frequencies_hz, field.taps), 1] = 0
    ends = np.cumsum([_bin_count(band) for band in field.bands])
    bands = []
    for band, scale in zip(field.bands, np.split(both_parts, ends[:-1]), strict=True):
        weight, bias = (
            (_by_bin(band, array) * scale[..., None]).reshape(array.shape)
            for array in (band.weights[-1], band.biases[-1])
        )
        bands.append(Networks((*band.weights[:-1], weight), (*band.biases[:-1], bias)))
    return tuple(bands)


def _shape(networks: Networks, bins: int) -> bytes:
    widths = [bias.shape[1] for bias in networks.biases[:-1]]
    if len(widths) > _MOST_HIDDEN_LAYERS:
        raise InputError(f"a packed model has at most {_MOST_HIDDEN_LAYERS} hidden layers")
    return _SHAPE.pack(bins, len(widths), *widths, *[0] * (_MOST_HIDDEN_LAYERS - len(widths)))


def _layers(networks: Networks) -> list[Real]:
    """Per layer [G, 1 + inputs, outputs]: the bias, then the weights."""
    return [
        np.concatenate([bias[:, None], weight], axis=1)
        for weight, bias in zip(networks.weights, networks.biases, strict=True)
    ]


def _band_weights(band: Networks) -> Real:
    # From (ear; bin; part) to (ear; part; bin), in which a vector holds neighbouring bins.
    planar = np.arange(4 * _bin_count(band)).reshape(2, -1, 2).transpose(0, 2, 1).ravel()
    if band.count == 1:
        weight, bias = band.weights[-1][..., planar], band.biases[-1][..., planar]
        return _shared_weights(Networks((*band.weights[:-1], weight), (*band.biases[:-1], bias)))
    layers = _layers(band)
    halves = (planar, planar + len(planar))
    return np.concatenate([_grouped_weights([layer[h] for layer in layers]) for h in halves])


def _shared_weights(network: Networks) -> Real:
    """One network, with 16 of a layer's outputs in each vector."""
    return np.concatenate([_panels(_in_vectors(layer[0])) for layer in _layers(network)])


def _grouped_weights(layers: list[Real]) -> Real:
    """Many networks in groups of 16, each network in its own lane."""
    groups = [_in_vectors(layer.transpose(1, 2, 0)).transpose(2, 0, 1, 3) for layer in layers]
    return np.concatenate([_panels(layer) for layer in groups], axis=1).ravel()


def _in_vectors(array: Real) -> Real:
    """The last axis, padded with zeros, as [vectors, 16]."""
    padded = np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, -array.shape[-1] % _LANES)])
    return padded.reshape(*array.shape[:-1], -1, _LANES)


def _panels(layer: Real) -> Real:
    """[..., rows, vectors, 16] to [..., values], in the order in which a query reads them."""
    starts = range(0, layer.shape[-2], _PANEL_VECTORS)
    panels = (layer[..., start : start + _PANEL_VECTORS, :] for start in starts)
    return np.concatenate([panel.reshape(*layer.shape[:-3], -1) for panel in panels], axis=-1)
