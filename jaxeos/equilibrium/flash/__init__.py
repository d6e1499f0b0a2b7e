"""The phases that a feed splits into."""
