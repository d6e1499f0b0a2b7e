"""The diagrams of two components, on which the composition varies."""
