"""From labels to a time axis."""
