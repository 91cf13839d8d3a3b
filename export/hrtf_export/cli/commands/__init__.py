"""One module for each command: `run`, whose docstring is its help, and `EXAMPLES`.

They import the library inside their functions, so that `--help` loads neither NumPy nor PyTorch.
"""
