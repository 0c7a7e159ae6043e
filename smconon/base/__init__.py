"""The two statsmodels base classes, and the records that they are generic in."""
