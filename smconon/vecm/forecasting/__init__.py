"""Forecasts with their bands, scenarios, and checks of past forecasts."""
