"""Restrictions on α and β: reading them, and estimating under them."""
