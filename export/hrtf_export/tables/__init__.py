"""From an ONNX model to the tables that other renderers read."""
