"""The algebraic structure of a recovered code, and its name."""
