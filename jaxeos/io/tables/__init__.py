"""From the cells of a table to columns in SI units."""
