"""The base classes of the error-correction models' results."""
