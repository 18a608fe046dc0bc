!> The part of each face that lies in the liquid.
module apertures
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: ghosts, next_axis, strides
  use cut_cells, only: liquid_in_boxes, surface
  use distances, only: is_cut
  use heights, only: reconstruct
  implicit none (type, external)
  private
  public :: wet_faces, join_faces

contains

  !> `wetted(cell, axis, side)` is what each listed cell's own surface wets of its lower and upper faces.
  pure subroutine wet_faces(cells, listed, fraction, wetted)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:)
    real(real64), contiguous, intent(out) :: wetted(:, :, :)
    ! An aperture is the limit of a sweep's flux over the width of its slab.
    real(real64), parameter :: width = 1.0e-3_real64
    type(surface) :: shape
    real(real64) :: lower(3, 2), upper(3, 2), liquid(2)
    integer :: n, axis

    do n = 1, size(listed)
      wetted(n, :, :) = fraction(listed(n))
      if (.not. is_cut(fraction(listed(n)))) cycle
      shape = reconstruct(fraction, listed(n), strides(cells))
      do axis = 1, 3, next_axis(cells)
        lower = -0.5_real64
        upper = 0.5_real64
        upper(axis, 1) = width - 0.5_real64
        lower(axis, 2) = 0.5_real64 - width
        call liquid_in_boxes(shape, fraction(listed(n)), lower, upper, liquid)
        wetted(n, axis, :) = liquid/width
      end do
    end do
  end subroutine wet_faces

  !> Turns what the listed cells wet of their lower (-1) or upper (1) face into its aperture. `facing` holds what the
  !> cells beyond it wet. A pure cell decides, and so does the one cell at a `bounded` side. Two cut cells that
  !> disagree lean to the phase that fills them, so that no force acts where no flux can follow it.
  pure subroutine join_faces(cells, axis, side, bounded, listed, fraction, facing, wetted)
    integer, intent(in) :: cells(3), axis, side
    logical, intent(in) :: bounded
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:), facing(:)
    real(real64), contiguous, intent(inout) :: wetted(:)
    integer :: stride(3), n, m, next

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      next = m + side*stride(axis)
      if (.not. is_cut(fraction(next))) then
        wetted(n) = merge(fraction(next), (fraction(m) + fraction(next))/2, is_cut(fraction(m)))
      else if (is_cut(fraction(m))) then
        if (bounded .and. modulo((m - 1)/stride(axis), cells(axis) + 2*ghosts) + 1 - ghosts &
            == merge(1, cells(axis), side < 0)) cycle
        wetted(n) = (wetted(n) + facing(next) + (fraction(m) + fraction(next) - 1)*abs(wetted(n) - facing(next)))/2
      end if
    end do
  end subroutine join_faces

end module apertures
