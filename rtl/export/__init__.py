"""From a core to the files that `generate` delivers."""
