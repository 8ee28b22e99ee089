"""The bit-accurate filter, in integers."""
