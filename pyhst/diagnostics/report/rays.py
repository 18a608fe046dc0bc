"""Volume rendering: emission and absorption along parallel rays, which end on the liquid."""

import math

import numpy as np
from matplotlib.colors import Colormap
from scipy.ndimage import gaussian_filter, map_coordinates

from pyhst.diagnostics.correlations import Array

ELEVATION, AZIMUTH = math.radians(20), math.radians(24)  # of the camera, from the -y axis
RIGHT = np.array([math.cos(AZIMUTH), math.sin(AZIMUTH), 0.0])
FORWARD = math.cos(ELEVATION) * np.array([-RIGHT[1], RIGHT[0], -math.tan(ELEVATION)])
UP = np.cross(RIGHT, FORWARD)
LIGHT = 0.48 * UP - 0.36 * RIGHT - 0.8 * FORWARD
LIQUID_COLOUR = np.array([0.35, 0.62, 0.95])
PIXELS = 560  # along the longer side
FEWEST_SAMPLES = 80  # on a ray through the box
OPTICAL_DEPTH = 30.0  # of a ray through a box that is full of the greatest value


def project(points: Array) -> Array:
    """From x, y and z along the last axis to the picture's right and up."""
    return np.asarray(points @ np.array([RIGHT, UP]).T)


def corners(size: Array) -> Array:
    return np.asarray(np.array(list(np.ndindex(2, 2, 2))) * size)


def render(values: Array, liquid: Array, size: Array, palette: Colormap) -> tuple[Array, Array]:
    """The picture on white, with its first row lowest, and its left, right, bottom and top.

    `values`, from 0 to 1, give the opacity, and their root the colour, so that faint wakes show.
    Both fields fill a box of `size`.
    """
    outline = project(corners(size))
    lower, upper = outline.min(axis=0), outline.max(axis=0)
    width, height = np.ceil(PIXELS * (upper - lower) / (upper - lower).max()).astype(int)
    across, up = (
        (start + (np.arange(count) + 0.5) * (end - start) / count)
        for start, end, count in zip(lower, upper, (width, height), strict=True)
    )
    origins = (RIGHT[:, None, None] * across + UP[:, None, None] * up[:, None]).reshape(3, -1)
    colour, transmitted = np.zeros((width * height, 3)), np.ones(width * height)
    shading, samples = liquid_shading(liquid), max(FEWEST_SAMPLES, values.shape[1])
    cells_per_length = (np.array(values.shape) / size)[:, None]
    for y in (np.arange(samples) + 0.5) * size[1] / samples:  # from front to back
        points = origins + FORWARD[:, None] * (y - origins[1]) / FORWARD[1]
        rays = np.flatnonzero(((points >= 0) & (points <= size[:, None])).all(axis=0) & (transmitted > 0))
        places = points[:, rays] * cells_per_length - 0.5
        value = sample(values, places)
        opacity, emitted = -np.expm1(-OPTICAL_DEPTH / samples * value), palette(np.sqrt(value))[:, :3]
        hit = sample(liquid, places) > 0.5
        opacity[hit], emitted[hit] = 1.0, sample(shading, places[:, hit])[:, None] * LIQUID_COLOUR
        colour[rays] += (transmitted[rays] * opacity)[:, None] * emitted
        transmitted[rays] *= 1 - opacity
    picture = (colour + transmitted[:, None]).clip(0, 1).reshape(height, width, 3)
    return picture, np.array([lower[0], upper[0], lower[1], upper[1]])


def sample(field: Array, places: Array) -> Array:
    return np.asarray(map_coordinates(field, places, order=1, mode="nearest"))


def liquid_shading(liquid: Array) -> Array:
    """Ambient light and Lambert's law, with the normal of the smoothed liquid fraction."""
    gradient = np.array(np.gradient(gaussian_filter(liquid, 1.0, mode="nearest")))
    facing = -np.tensordot(LIGHT, gradient, 1) / np.linalg.norm(gradient, axis=0).clip(1e-12)
    return np.asarray(0.4 + 0.6 * facing.clip(0, 1))
