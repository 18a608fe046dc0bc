!> The smooth kernel through which a point droplet meets the grid.
!>
!> Along each axis it is a tent, integrated over the cells, so its weights add up to 1 wherever the point lies. With a
!> half-width of one cell, that is the quadratic B-spline. `places(n, :)` are x, y and z in cells from the block's
!> corner, so that cell i spans i - 1 to i, and then the half-width.
module point_weights
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: width, most_cells, weigh_cells, weigh_faces, gas_share, reaching_planes

  integer, parameter :: width = 4

contains

  !> The most cells that any of the kernels covers along an axis.
  pure integer function most_cells(places)
    real(wp), contiguous, intent(in) :: places(:, :)

    most_cells = 2*ceiling(max(maxval(places(:, width)), 1.0_wp)) + 2
  end function most_cells

  !> The cells `first` to `last` that the kernel covers among `lowest` to `highest`, and their `weights`.
  pure subroutine weigh_cells(place, half_width, lowest, highest, first, last, weights)
    real(wp), value, intent(in) :: place, half_width
    integer, value, intent(in) :: lowest, highest
    integer, intent(out) :: first, last
    real(wp), contiguous, intent(out) :: weights(0:)
    real(wp) :: below, above, scale
    integer :: i

    first = max(floor(place - half_width) + 1, lowest)
    last = min(ceiling(place + half_width), highest)
    scale = 1/half_width
    below = tent_integral((first - 1 - place)*scale)
    do i = first, last
      above = tent_integral((i - place)*scale)
      weights(i - first) = above - below
      below = above
    end do
  end subroutine weigh_cells

  !> Likewise for the faces 0 to `count` along their own axis. The block has the `shares` of the first and the last.
  pure subroutine weigh_faces(place, half_width, count, shares, first, last, weights)
    real(wp), value, intent(in) :: place, half_width
    integer, value, intent(in) :: count
    real(wp), intent(in) :: shares(2)
    integer, intent(out) :: first, last
    real(wp), contiguous, intent(out) :: weights(0:)

    call weigh_cells(place - 0.5_wp, half_width, merge(0, 1, shares(1) > 0), count, first, last, weights)
    if (last < first) return
    if (first == 0) weights(0) = weights(0)*shares(1)
    if (last == count) weights(last - first) = weights(last - first)*shares(2)
  end subroutine weigh_faces

  pure real(wp) function tent_integral(distance)
    real(wp), value, intent(in) :: distance
    real(wp) :: t

    t = min(max(distance, -1.0_wp), 1.0_wp)
    tent_integral = t*(1 - abs(t)/2)
  end function tent_integral

  !> A cell counts by its gas, and not at all if the liquid fills more than half of it.
  elemental real(wp) function gas_share(fraction)
    real(wp), value, intent(in) :: fraction

    gas_share = merge(1 - fraction, 0.0_wp, fraction <= 0.5_wp)
  end function gas_share

  !> The part of the sorted points whose kernels, of at most `most` cells, may reach the planes `lowest` to `highest`.
  !> `ends(k)` counts the points up to the plane k.
  pure function reaching_planes(ends, most, lowest, highest) result(span)
    integer, contiguous, intent(in) :: ends(0:)
    integer, intent(in) :: most, lowest, highest
    integer :: span(2)

    span = [ends(max(lowest - most/2 - 1, 0)) + 1, ends(min(highest + most/2, ubound(ends, 1)))]
  end function reaching_planes

end module point_weights
