"""Telling a code's checks from chance and from the habits of the payload."""
