"""The direct core: the paper's machine, with an operator for each operation."""
