"""The suites of `scripts/benchmark`. Each takes the seeds to use, and prints a table."""
