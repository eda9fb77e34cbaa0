"""Rows over GF(2), polynomials, counts of failures, and the kernel machinery."""
