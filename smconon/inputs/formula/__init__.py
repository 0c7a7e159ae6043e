"""From a formula to the model's columns."""
