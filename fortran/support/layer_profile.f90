!> The profile of a boundary layer over a plane, and its exact means over the boxes that the plane cuts.
!>
!> At the depth x, in cells, a scalar differs from its value on the interface by gradient*F(x). The slope of F is
!> (1 - k x)^4 (1 + 4 k x) up to x = 1/k, Wendland's stand-in for a Gaussian. So F is nearly an error function, but has
!> polynomial integrals. k is the `thinness`, and 0 gives a line.
!> A box has its centre at the depth `level`, and its edges span the depths `sides`.
module layer_profile
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: least_side, box_mean, face_slope, interval_mean

  !> The means divide by the product of the sides, so none is shorter than this.
  real(real64), parameter :: least_side = 0.02_real64

  real(real64), parameter :: first(8) = [1, -1, 1, -1, 1, -1, 1, -1]*0.5_real64
  real(real64), parameter :: second(8) = [1, 1, -1, -1, 1, 1, -1, -1]*0.5_real64
  real(real64), parameter :: third(8) = [1, 1, 1, 1, -1, -1, -1, -1]*0.5_real64
  real(real64), parameter :: parity(8) = 8*first*second*third

contains

  !> The mean of F over the part of a box at a positive depth: a third difference of F's third integral.
  pure real(real64) function box_mean(level, sides, thinness)
    real(real64), intent(in) :: level, sides(3), thinness
    real(real64) :: x(8), inside(8), beyond(8), s(8)

    x = max(level + first*sides(1) + second*sides(2) + third*sides(3), 0.0_real64)
    inside = min(x, 1/max(thinness, 1.0e-3_real64))
    beyond = x - inside
    s = thinness*inside
    s = 1/24.0_real64 + s**2*(s*(1/42.0_real64 + s*(s*(1/756.0_real64) - 1/112.0_real64)) - 1/36.0_real64)
    s = inside*(inside*(inside**2*s + beyond*(inside*(3/28.0_real64) + beyond*(11/84.0_real64))) &
                + beyond**3*(1/18.0_real64))
    box_mean = sum(parity*s)/max(sum(parity*x**3)/6, 1.0e-30_real64)
  end function box_mean

  !> The integral of dF/dx over the part of a unit face at a positive depth. For a line it is the face's aperture.
  pure real(real64) function face_slope(level, sides, thinness)
    real(real64), intent(in) :: level, sides(2), thinness

    face_slope = sum(parity(:4)*integral(level + first(:4)*sides(1) + second(:4)*sides(2), thinness))/product(sides)
  end function face_slope

  !> The mean of F over depths spread evenly about `level`.
  pure real(real64) function interval_mean(level, width, thinness)
    real(real64), intent(in) :: level, width, thinness

    interval_mean = (integral(level + width/2, thinness) - integral(level - width/2, thinness))/width
  end function interval_mean

  elemental real(real64) function integral(depth, thinness)
    real(real64), intent(in) :: depth, thinness
    real(real64) :: inside, s

    inside = min(max(depth, 0.0_real64), 1/max(thinness, 1.0e-3_real64))
    s = thinness*inside
    s = 0.5_real64 + s**2*(s*(1 + s*(s*(2/21.0_real64) - 0.5_real64)) - 5/6.0_real64)
    integral = inside*(inside*s + (depth - inside)*(1/3.0_real64))
  end function integral

end module layer_profile
