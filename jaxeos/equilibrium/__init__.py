"""Phases in equilibrium: saturation, bubble and dew points, critical points and flash."""
