"""FFTW plans that live as long as the Python object that holds them."""

import weakref
from enum import IntEnum

import numpy as np

from pyhst._core import transforms


class Transform(IntEnum):
    """The numbers of fortran/flow/transforms.f90. From 0 up they are FFTW's real-to-real kinds."""

    COMPLEX_FORWARD = -1
    COMPLEX_BACKWARD = -2
    REAL_TO_COMPLEX = -3
    COMPLEX_TO_REAL = -4
    REAL_TO_HALFCOMPLEX = 0
    HALFCOMPLEX_TO_REAL = 1
    COSINE_3 = 4
    COSINE_2 = 5
    COSINE_4 = 6
    SINE_3 = 8
    SINE_2 = 9
    SINE_4 = 10


class Plans:
    """Plans for (transform, length, count, stride, distance), in the order in which they run."""

    def __init__(self, *problems: tuple[Transform, int, int, int, int], in_place: bool = True) -> None:
        self.kinds = np.array([problem[0] for problem in problems], dtype=np.int32)
        handles = [transforms.plan_transform(*problem, in_place) for problem in problems]
        self.handles = np.array(handles, dtype=np.longlong)
        for handle in handles:
            weakref.finalize(self, transforms.destroy_plan, handle)


def row_plans(length: int) -> Plans:
    """The two plans of a Fourier shift along x."""
    return Plans(
        (Transform.COMPLEX_FORWARD, length, 1, 1, length),
        (Transform.COMPLEX_BACKWARD, length, 1, 1, length),
        in_place=False,
    )
