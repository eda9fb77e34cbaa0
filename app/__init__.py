"""Find an unknown error-correcting code in a noisy bitstream."""
