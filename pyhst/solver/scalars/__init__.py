"""The phases and their scalars: boundary layers, diffusion and convection."""
