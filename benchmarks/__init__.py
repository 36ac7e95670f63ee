"""Speed, memory and accuracy of obe, each beside its target. Run `python -m benchmarks --help`."""
