"""What a code is: encoders, families, channels and the catalogues."""
