"""Damaged input for the parsers. Each case follows from its seed alone."""
