"""From a table's cells to named columns of floats."""
