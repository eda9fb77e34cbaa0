"""Finding and holding the period and offset of a code in a bitstream."""
