"""Droplets that are too small for the grid, as points that exchange mass, heat and momentum with the gas."""
