!> The part of a face that lies in the liquid.
module apertures
  use, intrinsic :: iso_fortran_env, only: real64
  use cut_cells, only: plane_distance, plane_fraction
  use distances, only: is_cut
  implicit none (type, external)
  private
  public :: aperture, area_vector

contains

  !> Of the upper face of cell m across `axis`. A pure cell decides it, and two cut cells take their mean.
  pure real(real64) function aperture(fraction, distance, m, stride, axis)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:)
    integer, intent(in) :: m, stride(3), axis
    integer :: next

    next = m + stride(axis)
    if (is_cut(fraction(m)) .and. is_cut(fraction(next))) then
      aperture = (wetted(m, 1) + wetted(next, -1))/2
    else if (is_cut(fraction(m)) .or. is_cut(fraction(next))) then
      aperture = fraction(merge(next, m, is_cut(fraction(m))))
    else
      aperture = (fraction(m) + fraction(next))/2
    end if

  contains

    !> By the plane across the distance's gradient, on the cell's lower (-1) or upper (1) `side`.
    pure real(real64) function wetted(cell, side)
      integer, intent(in) :: cell, side
      ! Keeps a plane along the grid, or a flat distance, from dividing by zero.
      real(real64), parameter :: least_slope = 1.0e-6_real64
      real(real64) :: normal(3), depth

      normal = distance(cell + stride) - distance(cell - stride)
      depth = side*normal(axis)/2
      normal = abs(normal) + least_slope
      depth = depth + plane_distance(normal, fraction(cell))
      normal(axis) = 0
      wetted = plane_fraction(normal, depth)
    end function wetted

  end function aperture

  !> The integral of the normal, which points into the liquid, over the interface in cell m.
  pure function area_vector(fraction, distance, m, stride)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:)
    integer, intent(in) :: m, stride(3)
    real(real64) :: area_vector(3)
    integer :: axis

    area_vector = 0
    if (abs(distance(m)) > 1.5_real64) return
    do axis = 1, 3
      area_vector(axis) = aperture(fraction, distance, m, stride, axis) &
                          - aperture(fraction, distance, m - stride(axis), stride, axis)
    end do
  end function area_vector

end module apertures
