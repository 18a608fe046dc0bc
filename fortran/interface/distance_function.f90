!> The signed distance from the interface, in cells and positive in the liquid. Cut cells take it from their
!> surfaces, and the rest of the band from |grad(distance)| = 1.
module distance_function
  use, intrinsic :: iso_fortran_env, only: int8
  use blocks, only: next_axis, row_start, strides
  use distances, only: faint, in_band, reach, rim, tie, trace
  use kinds, only: wp
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: seed_distance, list_seeds, spread_distance

contains

  !> Gives each cell the distance of its phase's bulk, and its `phase`. A cell on the interface gets half a cell, or
  !> the rim's distance if it holds a speck, and is counted in `found(j, k)`. Only the `spans` can have changed.
  pure subroutine seed_distance(cells, fraction, spans, distance, phase, wet, found)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: fraction(:)
    integer, contiguous, intent(in) :: spans(:, :, :)
    real(wp), contiguous, intent(inout) :: distance(:)
    integer(int8), contiguous, intent(inout) :: phase(:), wet(:, :)
    integer, contiguous, intent(out) :: found(:, :)
    real(wp) :: own, jump, minority, depth
    integer :: stride(3), j, k, m, first, last

    stride = strides(cells)
    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + spans(1, j, k)
        last = row_start(cells, j, k) + spans(2, j, k)
        do m = first, last
          own = fraction(m)
          jump = max(abs(fraction(m + 1) - own), abs(fraction(m + stride(2)) - own), &
                     abs(fraction(m + stride(3)) - own), abs(fraction(m - 1) - own), &
                     abs(fraction(m - stride(2)) - own), abs(fraction(m - stride(3)) - own))
          minority = min(own, 1 - own)
          depth = if_positive(max(minority - faint, jump - (1 - 2*faint)), 0.5_wp, &
                              if_positive(minority - trace, rim, reach))
          distance(m) = if_positive(own - 0.5_wp, depth, -depth)
        end do
        phase(first:last) = merge(1_int8, 0_int8, distance(first:last) > 0)
        found(j, k) = count(in_band(distance(first:last)))
        wet(j, k) = merge(1_int8, 0_int8, count(distance(first:last) > -reach) > 0)
      end do
    end do
  end subroutine seed_distance

  !> The cells that `seed_distance` has found. Those of row (j, k) end at the place `ends(j, k)`.
  pure subroutine list_seeds(cells, spans, distance, ends, listed)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: spans(:, :, :), ends(:, :)
    real(wp), contiguous, intent(in) :: distance(:)
    integer, contiguous, intent(inout) :: listed(:)
    integer :: j, k, m, n

    do k = 1, cells(3)
      do j = 1, cells(2)
        n = ends(j, k)
        do m = row_start(cells, j, k) + spans(2, j, k), row_start(cells, j, k) + spans(1, j, k), -1
          if (.not. in_band(distance(m))) cycle
          listed(n) = m
          n = n - 1
        end do
      end do
    end do
  end subroutine list_seeds

  !> One Jacobi sweep of Godunov's scheme. A difference is of second order once both upwind cells are known.
  pure subroutine spread_distance(cells, listed, distance)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(inout) :: distance(:)
    ! The last difference of the distance is kept between these, which it leaves only across a ridge or a film.
    real(wp), parameter :: least_rise = -0.3_wp, most_rise = 1
    ! The square of the weight 3/2 that the cell has in a difference of second order.
    real(wp), parameter :: second_order = 2.25_wp
    real(wp), allocatable :: values(:)
    real(wp) :: sense, origin(3), weight(3), second, found, total, mean
    integer :: stride(3), n, m, axis, step

    stride = strides(cells)
    allocate (values(size(listed)))
    do n = 1, size(listed)
      m = listed(n)
      sense = sign(1.0_wp, distance(m))
      origin = rim
      weight = 0
      do axis = 1, 3, next_axis(cells)
        step = merge(stride(axis), -stride(axis), sense*(distance(m - stride(axis)) - distance(m + stride(axis))) > tie)
        if (abs(distance(m + step)) >= rim - tie) cycle
        origin(axis) = sense*distance(m + step)
        weight(axis) = 1
        second = sense*distance(m + 2*step)
        if (abs(second) >= rim - tie) cycle
        origin(axis) = origin(axis) + min(max(origin(axis) - second, least_rise), most_rise)/3
        weight(axis) = second_order
      end do
      ! sum(weight max(found - origin, 0)^2) = 1. The highest origin drops out while the solution lies below it.
      found = rim
      do while (any(weight > 0))
        total = sum(weight)
        mean = sum(weight*origin)/total
        found = mean + sqrt(max(1 - sum(weight*(origin - mean)**2), 0.0_wp)/total)
        axis = maxloc(origin, dim=1, mask=weight > 0)
        if (.not. found < origin(axis)) exit
        weight(axis) = 0
      end do
      values(n) = sense*min(max(found, 0.5_wp), rim)
    end do
    do n = 1, size(listed)
      distance(listed(n)) = values(n)
    end do
  end subroutine spread_distance

end module distance_function
