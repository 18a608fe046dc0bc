"""Evaporating droplets in weakly compressible homogeneous shear turbulence."""
