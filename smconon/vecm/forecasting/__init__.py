"""Forecasts, and the regressors that they need after the sample."""
