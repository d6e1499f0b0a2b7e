"""The flash into up to three phases."""
