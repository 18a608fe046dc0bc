"""Evaporation in the paper's shear turbulence from 0.1 to 10 % liquid; see docs/dense.md."""
