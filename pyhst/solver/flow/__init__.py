"""Momentum, the projection and the Poisson solver."""
