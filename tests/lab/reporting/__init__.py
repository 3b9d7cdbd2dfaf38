"""The parts of tests/lab/report."""
