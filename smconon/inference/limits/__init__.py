"""The limiting distributions of particular statistics."""
