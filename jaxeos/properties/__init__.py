"""Properties of one phase, all derivatives of the Helmholtz energy."""
