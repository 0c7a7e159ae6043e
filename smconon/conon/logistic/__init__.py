"""The logistic model (13), from ``fit_transition``."""
