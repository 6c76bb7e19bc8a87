"""The benchmarks of `dstc bench`."""
