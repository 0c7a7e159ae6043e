"""Co-non-linearity: relations that a common non-linearity leaves out (Hungnes 2012)."""
