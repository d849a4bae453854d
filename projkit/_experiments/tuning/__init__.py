"""Two searches for settings: `tune` counts seconds, and equal tuning counts candidates."""
