"""`python -m blindfec`."""

from blindfec.cli import main

main()
