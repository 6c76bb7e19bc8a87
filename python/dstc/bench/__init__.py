"""The benchmarks of `dstc bench`. Each module here but `measure` has cases() -> Iterator[Case]."""
