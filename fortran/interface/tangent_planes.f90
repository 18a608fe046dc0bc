!> The plane tangent to the surface near each cell of the band, over which the boundary layers lie. See `planes`.
module tangent_planes
  use blocks, only: strides
  use cut_cells, only: plane_distance
  use distances, only: faint
  use kinds, only: wp
  use layer_profile, only: least_side
  use planes, only: first_side, fraction_row, last_side, level_row, normal_rows, side_rows
  use sweeps, only: sweep, sweep_of
  implicit none (type, external)
  private
  public :: place_planes, refit_planes, move_planes

contains

  pure subroutine place_planes(cells, listed, fraction, distance, plane)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), distance(:)
    real(wp), contiguous, intent(inout) :: plane(:, 0:)
    ! The normal fades where the slope of the distance is less than this, as in a film.
    real(wp), parameter :: full_slope = 0.5_wp
    real(wp) :: slope(3)
    integer :: stride(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      slope = (distance(m + stride) - distance(m - stride))/2
      plane(level_row, n) = distance(m)
      plane(normal_rows, n) = slope*(1/max(sqrt(sum(slope**2)), full_slope))
      slope = max(abs(slope), least_side)
      plane(side_rows, n) = slope*(1/sqrt(sum(slope**2)))
      call refit(fraction(m), plane(:, n))
    end do
  end subroutine place_planes

  !> Follows a change of the fraction.
  pure subroutine refit_planes(listed, fraction, plane)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:)
    real(wp), contiguous, intent(inout) :: plane(:, 0:)
    integer :: n

    do n = 1, size(listed)
      call refit(fraction(listed(n)), plane(:, n))
    end do
  end subroutine refit_planes

  !> Carries the planes through a sweep that has moved the fraction.
  pure subroutine move_planes(cells, motion, listed, velocity, fraction, plane)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: motion(:), velocity(:), fraction(:)
    real(wp), contiguous, intent(inout) :: plane(:, 0:)
    type(sweep) :: pass
    real(wp) :: moved
    integer :: stride(3), n, m

    pass = sweep_of(motion)
    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      moved = pass%courant*(velocity(m) + velocity(m - stride(pass%axis)))/2 + pass%drift((m - 1)/stride(3) + 1)
      plane(level_row, n) = plane(level_row, n) - plane(normal_rows(pass%axis), n)*moved
      call refit(fraction(m), plane(:, n))
    end do
  end subroutine move_planes

  !> Shifts the plane of a cut cell until it gives the cell its fraction.
  pure subroutine refit(fraction, plane)
    real(wp), intent(in) :: fraction
    real(wp), intent(inout) :: plane(last_side)

    plane(fraction_row) = fraction
    if (min(fraction, 1 - fraction) > faint) plane(level_row) = plane_distance(plane(first_side:last_side), fraction)
  end subroutine refit

end module tangent_planes
