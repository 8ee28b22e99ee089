"""What `tune` found: as JSON, and as text for a target or for a search of the word lengths."""
