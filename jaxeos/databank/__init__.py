"""Substances by name: their constants and correlations."""
