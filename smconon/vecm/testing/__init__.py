"""Tests on an error-correction model, and the bootstrap that they share."""
