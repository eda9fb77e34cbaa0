"""Which layers does a stream have? A stack stands if a check closes its frames."""
