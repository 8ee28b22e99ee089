"""The line-rate core: a sample every clock, and a solve every block."""
