"""Vapour, heat, their balance on the interface, and the thermodynamic pressure."""
