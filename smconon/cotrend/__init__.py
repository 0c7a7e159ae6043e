"""Nonparametric non-linear co-trending (Bierens 2000)."""
