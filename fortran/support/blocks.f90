!> The memory layout of a rank's block of cells.
!>
!> Kernels see a padded field as one flat array, so that a neighbour along any axis is `cell + stride(axis)`
!> and one loop serves all three directions. A phase lies within the cells `spans(1, j, k)` to `spans(2, j, k)` of each
!> row, and an empty span runs from nx + 1 to 0.
module blocks
  use, intrinsic :: iso_fortran_env, only: int64
  use kinds, only: wp
  use omp_lib, only: omp_get_max_threads
  use processor, only: vector_length
  implicit none (type, external)
  private
  public :: ghosts, lanes, batch, chunk, strides, neighbour_steps, row_start, next_axis
  public :: joint_span, phase_span, listed_lanes, any_positive, listed_before, parts_of, planes_of_part

  integer, parameter :: ghosts = 3
  !> A kernel on a sorted list of cells vectorises by taking this many cells of a row at once, from a listed one on.
  !> It keeps the results of the `listed_lanes`, and goes on with the next listed cell.
  integer, parameter :: lanes = vector_length
  !> Another way is to gather so many cells into short arrays.
  integer, parameter :: batch = 64
  !> Threads take a list in chunks of this length, however many they are. So their number changes no result.
  integer, parameter :: chunk = 16*batch

  !> A kernel that goes through the planes in order divides the block into a part for each thread. Each part works on a
  !> few planes beyond its own, so it has at least this many.
  integer, parameter :: least_planes = 8

contains

  pure function strides(cells) result(stride)
    integer, intent(in) :: cells(3)
    integer :: stride(3)

    stride = [1, cells(1) + 2*ghosts, (cells(1) + 2*ghosts)*(cells(2) + 2*ghosts)]
  end function strides

  !> The steps to the three upper neighbours of a cell, and then to the three lower ones.
  pure function neighbour_steps(cells) result(steps)
    integer, intent(in) :: cells(3)
    integer :: steps(6)

    steps(1:3) = strides(cells)
    steps(4:6) = -steps(1:3)
  end function neighbour_steps

  !> Cell (i, j, k) is element `row_start(cells, j, k) + i`.
  pure integer function row_start(cells, j, k)
    integer, intent(in) :: cells(3), j, k

    row_start = ghosts + (cells(1) + 2*ghosts)*(j + ghosts - 1 + (cells(2) + 2*ghosts)*(k + ghosts - 1))
  end function row_start

  !> The step of `do axis = 1, 3`: a planar run skips y.
  pure integer function next_axis(cells)
    integer, intent(in) :: cells(3)

    next_axis = merge(2, 1, cells(2) == 1)
  end function next_axis

  !> The span that holds those of the rows from `lowest` (j, k) to `highest`, as far as the block has them.
  pure function joint_span(spans, lowest, highest) result(span)
    integer, contiguous, intent(in) :: spans(:, :, :)
    integer, intent(in) :: lowest(2), highest(2)
    integer :: span(2), j, k

    span = [huge(j) - ghosts, 0]
    do k = max(lowest(2), 1), min(highest(2), size(spans, 3))
      do j = max(lowest(1), 1), min(highest(1), size(spans, 2))
        span = [min(span(1), spans(1, j, k)), max(span(2), spans(2, j, k))]
      end do
    end do
  end function joint_span

  !> The cells of a row that can hold the phase in which the distance has the sign `sense`, if `wet` can hold liquid.
  pure function phase_span(cells, sense, wet) result(span)
    integer, intent(in) :: cells(3), wet(2)
    real(wp), intent(in) :: sense
    integer :: span(2)

    span = merge(wet, [1, cells(1)], sense > 0)
  end function phase_span

  !> How many of the `lanes` cells from the one at place n of a list follow each other in it.
  pure integer function listed_lanes(listed, n) result(found)
    integer, contiguous, intent(in) :: listed(:)
    integer, intent(in) :: n
    integer :: lane

    found = lanes
    if (n + lanes - 1 <= size(listed)) then
      if (listed(n + lanes - 1) == listed(n) + lanes - 1) return
    end if
    found = 1
    do lane = 1, min(lanes - 1, size(listed) - n)
      found = found + merge(1, 0, listed(n + lane) == listed(n) + lane)
    end do
  end function listed_lanes

  !> Without a branch for each lane.
  pure logical function any_positive(values)
    real(wp), intent(in) :: values(lanes)
    integer(int64) :: found
    integer :: lane

    found = 0
    !GCC$ unroll 1
    do lane = 1, lanes
      found = found + merge(1, 0, values(lane) > 0)
    end do
    any_positive = found > 0
  end function any_positive

  !> How many cells of a sorted list come before an `element`, by bisection.
  pure integer function listed_before(listed, element) result(before)
    integer, contiguous, intent(in) :: listed(:)
    integer, intent(in) :: element
    integer :: last, middle

    before = 0
    last = size(listed)
    do while (before < last)
      middle = (before + last + 1)/2
      if (listed(middle) < element) then
        before = middle
      else
        last = middle - 1
      end if
    end do
  end function listed_before

  integer function parts_of(cells)
    integer, intent(in) :: cells(3)

    parts_of = max(min(cells(3)/least_planes, omp_get_max_threads()), 1)
  end function parts_of

  !> Its first and its last.
  pure function planes_of_part(cells, part, parts) result(planes)
    integer, intent(in) :: cells(3), part, parts
    integer :: planes(2)

    planes = [(part - 1)*cells(3)/parts + 1, part*cells(3)/parts]
  end function planes_of_part

end module blocks
