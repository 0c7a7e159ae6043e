"""What the two error-correction models share."""
