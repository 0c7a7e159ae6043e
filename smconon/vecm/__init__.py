"""The error-correction model that the common-cycle and co-non-linear models extend."""
