"""Whole curves, traced by one continuation method."""
