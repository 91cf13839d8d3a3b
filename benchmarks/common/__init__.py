"""What the benchmarks share: the data, the methods compared, and tables."""
