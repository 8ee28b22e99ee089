"""The cores behind AXI4-Stream ports and AXI4-Lite registers."""
