"""From fitted weights to an ONNX file."""
