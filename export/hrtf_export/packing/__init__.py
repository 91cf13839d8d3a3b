"""From an ONNX model to the C library's file."""
