"""The dates, deterministic terms and outside series that follow a sample."""
