"""From the user's frame or formula to checked arrays and dates."""
