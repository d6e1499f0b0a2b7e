"""Measurements of speed, robustness and accuracy. See docs/speed.md and docs/accuracy.md."""
