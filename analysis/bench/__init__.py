"""The measurements of `dcd-rtls bench`, and their tables."""
