"""The folded core: a few multipliers play a table of passes for each sample."""
