"""Shocks and what they do: identification, responses and the decomposition."""
