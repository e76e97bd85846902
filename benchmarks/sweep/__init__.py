"""Faults on the real firmware, judged by the simulator's truth: `python -m benchmarks.sweep --help`."""
