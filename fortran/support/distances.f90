!> What the liquid fraction and the distance function say of a cell. Distances are in cells, positive in the liquid.
module distances
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: trace, rim, reach, ghost_cell, is_cut, in_band, wetted_moment

  !> A cell within this of 0 or 1 counts as pure.
  real(real64), parameter :: trace = 1.0e-8_real64
  !> The size of the distance in the band's outermost cells, and beyond the band.
  real(real64), parameter :: rim = 2.9_real64, reach = 3
  !> The `phase` of a cell is 1 in the liquid, 0 in the gas, and this outside the block.
  integer, parameter :: ghost_cell = -1

contains

  elemental logical function is_cut(fraction)
    real(real64), intent(in) :: fraction

    is_cut = min(fraction, 1 - fraction) > trace
  end function is_cut

  elemental logical function in_band(distance)
    real(real64), intent(in) :: distance

    in_band = abs(distance) < reach
  end function in_band

  !> The first moment, about its centre, of the wetted part of the upper face of cell m. It points into the liquid.
  pure function wetted_moment(aperture, distance, m, stride, axis) result(moment)
    real(real64), intent(in) :: aperture
    real(real64), contiguous, intent(in) :: distance(:)
    integer, intent(in) :: m, stride(3), axis
    ! A face along the interface has no side that is wetter.
    real(real64), parameter :: least_slope = 0.1_real64
    real(real64) :: moment(3)
    integer :: next, along, step

    next = m + stride(axis)
    do along = 1, 3
      step = merge(0, stride(along), along == axis)
      moment(along) = ((distance(m + step) - distance(m - step)) + (distance(next + step) - distance(next - step)))/4
    end do
    moment = aperture*(1 - aperture)/(2*sqrt(sum(moment**2) + least_slope**2))*moment
  end function wetted_moment

end module distances
