"""What `run` reports of one core on one recording: its warnings, their cures, and its plots."""
