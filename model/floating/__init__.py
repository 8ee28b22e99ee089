"""The floating-point kernels behind `run_reference`."""
