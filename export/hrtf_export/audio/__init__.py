"""From an ONNX model and a sound to a binaural file."""
