!> The signed distance from the interface, in cells and positive in the liquid. Cut cells take it from their
!> surfaces, and the rest of the band from |grad(distance)| = 1.
module distance_function
  use, intrinsic :: iso_fortran_env, only: int8
  use blocks, only: batch, chunk, ghosts, lanes, listed_lanes, next_axis, row_start, strides
  use caches, only: prefetch_cells
  use distances, only: faint, in_band, reach, rim, tie, trace
  use kinds, only: wp
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: seed_distance, list_seeds, spread_distance

contains

  !> Gives each cell the distance of its phase's bulk, and its `phase`. A cell on the interface gets half a cell, or
  !> the rim's distance if it holds a speck, and is counted in `found(j, k)`. Only the `spans` can have changed.
  subroutine seed_distance(cells, fraction, spans, distance, phase, wet, found)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: fraction(:)
    integer, contiguous, intent(in) :: spans(:, :, :)
    real(wp), contiguous, intent(inout) :: distance(:)
    integer(int8), contiguous, intent(inout) :: phase(:), wet(:, :)
    integer, contiguous, intent(out) :: found(:, :)
    real(wp) :: own, jump, minority, depth
    integer :: stride(3), j, k, m, first, last

    stride = strides(cells)
    !$omp parallel do private(first, last, own, jump, minority, depth) schedule(dynamic, 4)
    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + spans(1, j, k)
        last = row_start(cells, j, k) + spans(2, j, k)
        !GCC$ ivdep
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
  subroutine list_seeds(cells, spans, distance, ends, listed)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: spans(:, :, :), ends(:, :)
    real(wp), contiguous, intent(in) :: distance(:)
    integer, contiguous, intent(inout) :: listed(:)
    integer :: j, k, m, n

    !$omp parallel do private(n) schedule(dynamic, 4)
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

  !> One Jacobi sweep of Godunov's scheme.
  subroutine spread_distance(cells, listed, distance)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(inout) :: distance(:)
    real(wp), allocatable :: values(:)
    integer :: first, n

    allocate (values(size(listed)))
    !$omp parallel
    !$omp do
    do first = 1, size(listed), batch
      call prefetch_cells(listed, first, 2*product(cells(:2) + 2*ghosts), distance)
      associate (last => min(first + batch - 1, size(listed)))
        call solve_cells(cells, listed(first:last), distance, values(first:last))
      end associate
    end do
    !$omp do schedule(static, chunk)
    do n = 1, size(listed)
      distance(listed(n)) = values(n)
    end do
    !$omp end parallel
  end subroutine spread_distance

  !> sum(weight max(value - origin, 0)^2) = 1, over the axes.
  pure subroutine solve_cells(cells, listed, distance, values)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: distance(:)
    real(wp), contiguous, intent(out) :: values(:)
    real(wp) :: found(lanes), sense, origin(3), weight(3), counted(3), total, mean
    integer :: stride(3), n, m, lane, axis, count

    stride = strides(cells)*[1, 2 - next_axis(cells), 1]
    n = 1
    do while (n <= size(listed))
      !GCC$ unroll 1
      do lane = 1, lanes
        m = listed(n) + lane - 1
        sense = sign(1.0_wp, distance(m))
        !GCC$ unroll 3
        do axis = 1, 3
          call look_upwind(stride(axis), origin(axis), weight(axis))
        end do
        ! An axis drops out if the solution lies below its origin.
        !GCC$ unroll 3
        do axis = 1, 3
          counted(axis) = if_positive(sum(weight*max(origin(axis) - origin, 0.0_wp)**2) - 1, 0.0_wp, weight(axis))
        end do
        total = 1/max(sum(counted), 1.0_wp)
        mean = sum(counted*origin)*total
        mean = mean + sqrt(max(1 - sum(counted*(origin - mean)**2), 0.0_wp)*total)
        found(lane) = sense*if_positive(sum(counted), min(max(mean, 0.5_wp), rim), rim)
      end do
      count = listed_lanes(listed, n)
      do lane = 1, lanes
        values(n + min(lane, count) - 1) = found(min(lane, count))
      end do
      n = n + count
    end do

  contains

    !> A difference is of second order once both upwind cells are known, and has no weight if neither is.
    pure subroutine look_upwind(step, origin, weight)
      integer, value, intent(in) :: step
      real(wp), intent(out) :: origin, weight
      ! The last difference of the distance is kept between these, which it leaves only across a ridge or a film.
      real(wp), parameter :: least_rise = -0.3_wp, most_rise = 1
      ! The square of the weight 3/2 that the cell has in a difference of second order.
      real(wp), parameter :: second_order = 2.25_wp
      real(wp) :: forwards, near, far

      forwards = sense*(distance(m - step) - distance(m + step)) - tie
      near = sense*if_positive(forwards, distance(m + step), distance(m - step))
      far = sense*if_positive(forwards, distance(m + 2*step), distance(m - 2*step))
      origin = near + if_positive(rim - tie - abs(far), min(max(near - far, least_rise), most_rise)*(1/3.0_wp), 0.0_wp)
      weight = min(step, 1)*if_positive(rim - tie - abs(near), &
                                        if_positive(rim - tie - abs(far), second_order, 1.0_wp), &
                                        0.0_wp)
    end subroutine look_upwind

  end subroutine solve_cells

end module distance_function
