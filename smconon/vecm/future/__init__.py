"""Dates in and after a sample, and the terms and outside series on the later ones."""
