"""Test results, summaries and plots."""
