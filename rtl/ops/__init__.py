"""Arithmetic and small blocks that the cores share."""
