"""Driving the web package in a page."""

import json
from pathlib import Path

from support.models import random_field

SPEAKERS = Path(__file__).with_name("web_speakers.js").read_text()
PATIENCE_MS = 120_000
KINDS = ("packed", "onnx")
FIELD = random_field(compact=True)
STAGE = """const context = new OfflineAudioContext(2, 128, 48000);
    const { HrtfModel, HrtfRenderer, onnxRuntime } = scenes;"""


def run(page, scene, **settings):
    text = json.dumps(settings, default=lambda array: array.tolist())
    call = f"async (text) => JSON.stringify(await scenes.{scene}(JSON.parse(text)))"
    return json.loads(page.evaluate(call, text))


def attempt(page, code):
    return page.evaluate(f"async () => {{ {STAGE} {code} }}")
