!> The plane tangent to the surface near each cell of the band, over which the boundary layers lie. See `planes`.
module tangent_planes
  use blocks, only: batch, chunk, strides
  use distances, only: faint
  use caches, only: prefetch_cells
  use kinds, only: wp
  use layer_profile, only: least_side
  use plane_cuts, only: plane_distances
  use planes, only: first_side, fraction_row, last_side, level_row, normal_rows, side_rows
  use sweeps, only: sweep, sweep_of
  implicit none (type, external)
  private
  public :: place_planes, refit_planes, move_planes

contains

  subroutine place_planes(cells, listed, fraction, distance, plane)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), distance(:)
    real(wp), contiguous, intent(inout) :: plane(:, 0:)
    ! The normal fades where the slope of the distance is less than this, as in a film.
    real(wp), parameter :: full_slope = 0.5_wp
    real(wp) :: slope(3)
    integer :: stride(3), first, last, n, m

    stride = strides(cells)
    !$omp parallel do private(last, m, slope)
    do first = 1, size(listed), chunk
      last = min(first + chunk - 1, size(listed))
      do n = first, last
        if (modulo(n, batch) == 1) call prefetch_cells(listed, n, stride(3), distance, fraction)
        m = listed(n)
        slope = (distance(m + stride) - distance(m - stride))/2
        plane(level_row, n) = distance(m)
        plane(fraction_row, n) = fraction(m)
        plane(normal_rows, n) = slope*(1/max(sqrt(sum(slope**2)), full_slope))
        slope = max(abs(slope), least_side)
        plane(side_rows, n) = slope*(1/sqrt(sum(slope**2)))
      end do
      call refit(last - first + 1, plane(:, first:last))
    end do
  end subroutine place_planes

  !> Follows a change of the fraction.
  subroutine refit_planes(listed, fraction, plane)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:)
    real(wp), contiguous, intent(inout) :: plane(:, 0:)
    integer :: first, last

    !$omp parallel do private(last)
    do first = 1, size(listed), chunk
      last = min(first + chunk - 1, size(listed))
      plane(fraction_row, first:last) = fraction(listed(first:last))
      call refit(last - first + 1, plane(:, first:last))
    end do
  end subroutine refit_planes

  !> Carries the planes through a sweep that has moved the fraction.
  subroutine move_planes(cells, motion, listed, velocity, fraction, plane)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: motion(:), velocity(:), fraction(:)
    real(wp), contiguous, intent(inout) :: plane(:, 0:)
    type(sweep) :: pass
    real(wp) :: moved
    integer :: stride(3), first, last, n, m, k

    pass = sweep_of(motion)
    stride = strides(cells)
    !$omp parallel do private(last, m, k, moved)
    do first = 1, size(listed), chunk
      last = min(first + chunk - 1, size(listed))
      k = 1
      do n = first, last
        if (modulo(n, batch) == 1) call prefetch_cells(listed, n, 0, velocity, fraction)
        m = listed(n)
        if (m > k*stride(3)) k = (m - 1)/stride(3) + 1
        moved = pass%courant*(velocity(m) + velocity(m - stride(pass%axis)))/2 + pass%drift(k)
        plane(level_row, n) = plane(level_row, n) - plane(normal_rows(pass%axis), n)*moved
        plane(fraction_row, n) = fraction(m)
      end do
      call refit(last - first + 1, plane(:, first:last))
    end do
  end subroutine move_planes

  !> Shifts the planes of the cut cells, among up to a chunk, until they give them their fractions.
  pure subroutine refit(count, plane)
    integer, intent(in) :: count
    real(wp), intent(inout) :: plane(last_side, count)
    real(wp) :: sides(batch, 3), fractions(batch), levels(batch)
    integer :: rows(chunk), cut, start, n, i

    cut = 0
    do n = 1, count
      rows(cut + 1) = n
      cut = cut + merge(1, 0, min(plane(fraction_row, n), 1 - plane(fraction_row, n)) > faint)
    end do
    do start = 0, cut - 1, batch
      n = min(batch, cut - start)
      do i = 1, n
        sides(i, :) = plane(first_side:last_side, rows(start + i))
        fractions(i) = plane(fraction_row, rows(start + i))
      end do
      call plane_distances(n, sides, fractions, levels)
      plane(level_row, rows(start + 1:start + n)) = levels(:n)
    end do
  end subroutine refit

end module tangent_planes
