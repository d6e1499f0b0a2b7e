"""Equations of state, each written once as a residual Helmholtz function."""
