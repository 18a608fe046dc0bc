!> Connected regions of liquid, held as runs of cells along x, so that their cost goes with the interface.
!>
!> A run is (row, first, last) with row = j + ny k, all counted from 0 in the whole box. Lists of runs are sorted.
!> `box` is the cell counts, `periodic` is 1 for each periodic axis, and `shift` is the shear offset in whole cells.
module runs
  use blocks, only: row_start
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: find_runs, join_runs, find_overlaps, find_nearest_runs

contains

  !> The runs of this block in which `field` exceeds `threshold`, within the `spans`.
  !> `total` may be more than `found` holds.
  subroutine find_runs(cells, start, box, spans, field, threshold, found, total)
    integer, intent(in) :: cells(3), start(3), box(3)
    integer, contiguous, intent(in) :: spans(:, :, :)
    real(wp), contiguous, intent(in) :: field(:)
    real(wp), intent(in) :: threshold
    integer, contiguous, intent(inout) :: found(:, :)
    integer, intent(out) :: total
    integer :: i, j, k, row, box_row, first

    total = 0
    do k = 1, cells(3)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        if (count(field(row + spans(1, j, k):row + spans(2, j, k)) > threshold) == 0) cycle
        box_row = start(2) + j - 1 + box(2)*(start(3) + k - 1)
        first = 0
        do i = spans(1, j, k), spans(2, j, k) + 1
          if (i <= spans(2, j, k) .and. field(row + i) > threshold) then
            if (first == 0) first = i
          else if (first > 0) then
            total = total + 1
            if (total <= size(found, 2)) found(:, total) = [box_row, first - 1, i - 2]
            first = 0
          end if
        end do
      end do
    end do
  end subroutine find_runs

  !> Unites the nodes of runs that share a face, an edge or a corner. `root` returns each node's lowest relative.
  subroutine join_runs(box, periodic, shift, list, node, root)
    integer, intent(in) :: box(3), periodic(3), shift
    integer, contiguous, intent(in) :: list(:, :), node(:)
    integer, contiguous, intent(inout) :: root(0:)
    integer, parameter :: steps(2, 5) = reshape([0, 0, 1, 0, -1, 1, 0, 1, 1, 1], [2, 5])
    integer :: run, other, step, row, moved, a, b

    root = [(a, a=0, size(root) - 1)]
    do run = 1, size(list, 2)
      do step = 1, 5
        call step_rows(box, periodic, shift, list(1, run), steps(1, step), steps(2, step), row, moved)
        do other = first_run(list, row), size(list, 2)
          if (list(1, other) /= row) exit
          if (gap(box(1), periodic(1), list(2:, run) + moved, list(2:, other)) > 1) cycle
          call find_root(node(run), a)
          call find_root(node(other), b)
          root(max(a, b)) = min(a, b)
        end do
      end do
    end do
    do a = 0, size(root) - 1
      root(a) = root(root(a))
    end do

  contains

    subroutine find_root(leaf, top)
      integer, intent(in) :: leaf
      integer, intent(out) :: top

      top = leaf
      do while (root(top) /= top)
        root(top) = root(root(top))
        top = root(top)
      end do
    end subroutine find_root

  end subroutine join_runs

  !> Lists (new run, old run, cells in common), with runs from 0. `pairs` needs room for both lists together.
  subroutine find_overlaps(now, old, pairs, total)
    integer, contiguous, intent(in) :: now(:, :), old(:, :)
    integer, contiguous, intent(inout) :: pairs(:, :)
    integer, intent(out) :: total
    integer :: a, b, shared

    total = 0
    a = 1
    b = 1
    do while (a <= size(now, 2) .and. b <= size(old, 2))
      shared = min(now(3, a), old(3, b)) - max(now(2, a), old(2, b)) + 1
      if (now(1, a) == old(1, b) .and. shared > 0) then
        total = total + 1
        pairs(:, total) = [a - 1, b - 1, shared]
      end if
      if (now(1, a) < old(1, b) .or. (now(1, a) == old(1, b) .and. now(3, a) < old(3, b))) then
        a = a + 1
      else
        b = b + 1
      end if
    end do
  end subroutine find_overlaps

  !> The run, from 0, nearest to each cell (row, i), or -1 if none lies within `reach` cells.
  !> `steps` lists the (j, k) steps to the rows within that reach, the shortest first.
  !> Of two runs that are equally near, that of the larger region wins, as it does in a mirror image.
  subroutine find_nearest_runs(box, periodic, shift, list, sizes, steps, reach, rows, columns, nearest)
    integer, intent(in) :: box(3), periodic(3), shift, reach
    integer, contiguous, intent(in) :: list(:, :), sizes(:), steps(:, :), rows(:), columns(:)
    integer, contiguous, intent(inout) :: nearest(:)
    integer :: cell, step, run, row, moved, across, square, least, largest

    nearest = -1
    do cell = 1, size(rows)
      least = reach**2
      largest = 0
      do step = 1, size(steps, 2)
        across = steps(1, step)**2 + steps(2, step)**2
        if (across > least) exit
        call step_rows(box, periodic, shift, rows(cell), steps(1, step), steps(2, step), row, moved)
        do run = first_run(list, row), size(list, 2)
          if (list(1, run) /= row) exit
          square = across + gap(box(1), periodic(1), [columns(cell), columns(cell)] + moved, list(2:, run))**2
          if (square > least .or. (square == least .and. sizes(run) <= largest)) cycle
          least = square
          largest = sizes(run)
          nearest(cell) = run - 1
        end do
      end do
    end do
  end subroutine find_nearest_runs

  !> The row (dj, dk) from `origin`, or -1 outside the box, and how far x moves on the way there.
  pure subroutine step_rows(box, periodic, shift, origin, dj, dk, row, moved)
    integer, intent(in) :: box(3), periodic(3), shift, origin, dj, dk
    integer, intent(out) :: row, moved
    integer :: j, k

    j = modulo(origin, box(2)) + dj
    k = origin/box(2) + dk
    moved = -shift*((k - modulo(k, box(3)))/box(3))
    if (periodic(2) == 1) j = modulo(j, box(2))
    if (periodic(3) == 1) k = modulo(k, box(3))
    row = merge(j + box(2)*k, -1, j >= 0 .and. j < box(2) .and. k >= 0 .and. k < box(3))
  end subroutine step_rows

  !> The distance in cells between two stretches (first, last) of a row: 0 if they overlap, 1 if they touch.
  pure integer function gap(length, periodic, one, other)
    integer, intent(in) :: length, periodic, one(2), other(2)
    integer :: ahead

    if (periodic == 1) then
      ahead = modulo(other(1) - one(1), length)
      gap = max(0, min(ahead - (one(2) - one(1)), length - ahead - (other(2) - other(1))))
    else
      gap = max(0, other(1) - one(2), one(1) - other(2))
    end if
  end function gap

  !> The first run in `row` or a later one, by bisection.
  pure integer function first_run(list, row)
    integer, contiguous, intent(in) :: list(:, :)
    integer, intent(in) :: row
    integer :: beyond, middle

    first_run = 1
    beyond = size(list, 2) + 1
    do while (first_run < beyond)
      middle = (first_run + beyond)/2
      if (list(1, middle) < row) then
        first_run = middle + 1
      else
        beyond = middle
      end if
    end do
  end function first_run

end module runs
