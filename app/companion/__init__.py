"""The GNU Radio Companion block and its installer."""
