"""Common cycles in a cointegrated system (Christensen, Hurn and Pagan 2009)."""
