"""Reference solutions, and the validations that compare the solver with them."""

from pyhst.validation.still_droplet import DropletHistory, equivalent_radius, solve_droplet

__all__ = ["DropletHistory", "equivalent_radius", "solve_droplet"]
