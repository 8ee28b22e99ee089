"""The line-rate core: a pipeline of samples, beside a solver of blocks."""
