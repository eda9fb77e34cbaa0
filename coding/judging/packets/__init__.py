"""Is a field of these packets their checksum?"""
