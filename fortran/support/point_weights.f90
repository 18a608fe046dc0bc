!> The smooth kernel through which a point droplet meets the grid.
!>
!> Along each axis it is a tent, integrated over the cells, so its weights add up to 1 wherever the point lies. With a
!> half-width of one cell, that is the quadratic B-spline. `places(n, :)` are x, y and z in cells from the block's
!> corner, so that cell i spans i - 1 to i, and then the half-width.
!>
!> Rows are taken `lanes` cells at a time. Those beyond a kernel have no weight, and may be ghost cells.
module point_weights
  use blocks, only: batch, lanes, row_start
  use kinds, only: wp
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: width, most_cells, weigh_cells, weigh_faces, weighted, gas_share, reaching_planes, read_ahead

  integer, parameter :: width = 4

contains

  !> The most cells that any of the kernels covers along an axis, in whole lanes.
  pure integer function most_cells(places)
    real(wp), contiguous, intent(in) :: places(:, :)

    most_cells = lanes*((ceiling(2*max(maxval(places(:, width)), 1.0_wp)) + lanes)/lanes)
  end function most_cells

  !> The cells `first` to `last` that the kernel covers among `lowest` to `highest`, and their `weights`.
  pure subroutine weigh_cells(place, half_width, lowest, highest, first, last, weights)
    real(wp), value, intent(in) :: place, half_width
    integer, value, intent(in) :: lowest, highest
    integer, intent(out) :: first, last
    real(wp), contiguous, intent(out) :: weights(0:)
    real(wp) :: scale, weight
    integer :: start, i

    first = max(floor(place - half_width) + 1, lowest)
    last = min(ceiling(place + half_width), highest)
    scale = 1/half_width
    do start = 0, last - first, lanes
      !$omp simd private(weight)
      do i = start, start + lanes - 1
        weight = tent_integral((first + i - place)*scale) - tent_integral((first + i - 1 - place)*scale)
        weights(i) = if_positive(real(last + 1 - first - i, wp), weight, 0.0_wp)
      end do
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

  !> A `value` without weight need not be a number.
  elemental real(wp) function weighted(weight, value)
    real(wp), value, intent(in) :: weight, value

    weighted = if_positive(weight, weight*value, 0.0_wp)
  end function weighted

  pure real(wp) function tent_integral(distance)
    real(wp), value, intent(in) :: distance
    real(wp) :: t

    t = min(max(distance, -1.0_wp), 1.0_wp)
    tent_integral = t*(1 - abs(t)/2)
  end function tent_integral

  !> A cell counts by its gas, and not at all if the liquid fills more than half of it.
  elemental real(wp) function gas_share(fraction)
    real(wp), value, intent(in) :: fraction

    gas_share = if_positive(fraction - 0.5_wp, 0.0_wp, 1 - fraction)
  end function gas_share

  !> The part of the sorted points whose kernels, of at most `most` cells, may reach the planes `lowest` to `highest`.
  !> `ends(k)` counts the points up to the plane k.
  pure function reaching_planes(ends, most, lowest, highest) result(span)
    integer, contiguous, intent(in) :: ends(0:)
    integer, intent(in) :: most, lowest, highest
    integer :: span(2)

    span = [ends(max(lowest - most/2 - 1, 0)) + 1, ends(min(highest + most/2, ubound(ends, 1)))]
  end function reaching_planes

  !> Brings a `field` into the cache, `ahead` planes beyond the batch of sorted points that starts with the n-th.
  !>
  !> Memory delivers whole rows several times as fast as the scattered cells of a dense cloud.
  subroutine read_ahead(cells, places, n, ahead, field)
    integer, intent(in) :: cells(3), n, ahead
    real(wp), contiguous, intent(in) :: places(:, :), field(:)
    ! The reals in a line of the cache, and the most lines that are worth reading for one point.
    integer, parameter :: line = 8, most_lines = 32
    real(wp), volatile :: sink
    integer :: ends(2), row(2), side, m

    do side = 1, 2
      row = min(max(ceiling(places(min(n + (side - 1)*batch, size(places, 1)), 2:3)), 1), cells(2:3))
      ends(side) = row_start(cells, row(1), min(row(2) + ahead, cells(3)))
    end do
    if (ends(2) - ends(1) > line*most_lines*batch) return
    do m = ends(1), ends(2), line
      sink = field(m)
    end do
  end subroutine read_ahead

end module point_weights
