"""Playing a core on a recording, its score, and the baselines beside it."""
