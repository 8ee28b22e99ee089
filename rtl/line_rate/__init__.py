"""The line-rate core: a front that takes a sample every clock, and a back that solves per block."""
