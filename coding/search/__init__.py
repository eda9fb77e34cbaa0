"""Searches for parity checks in aligned words."""
