"""Solvers and batching that know no thermodynamics."""
