!> The memory layout of a rank's block of cells.
!>
!> Kernels see a padded field as one flat array, so that a neighbour along any axis is `cell + stride(axis)`
!> and one loop serves all three directions. A phase lies within the cells `spans(1, j, k)` to `spans(2, j, k)` of each
!> row, and an empty span runs from nx + 1 to 0.
module blocks
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: ghosts, strides, neighbour_steps, row_start, next_axis, joint_span, delayed_rows

  integer, parameter :: ghosts = 3

  !> Holds new rows back for two planes, so that a stencil of that reach can update its field in place.
  type :: delayed_rows
    real(real64), allocatable :: rows(:, :, :)
    integer, allocatable :: starts(:, :), counts(:, :)
  contains
    procedure :: put
    procedure :: finish
  end type delayed_rows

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

  !> Takes the new `values` of row (j, k), from cell `first` on. Writes row (j, k - 2), which nothing reads any more.
  pure subroutine put(self, cells, field, j, k, first, values)
    class(delayed_rows), intent(inout) :: self
    integer, intent(in) :: cells(3), j, k, first
    real(real64), contiguous, intent(inout) :: field(:)
    real(real64), contiguous, intent(in) :: values(:)
    integer :: turn

    if (.not. allocated(self%rows)) then
      allocate (self%rows(cells(1), cells(2), 0:1))
      allocate (self%starts(cells(2), 0:1), self%counts(cells(2), 0:1), source=0)
    end if
    turn = modulo(k, 2)
    associate (start => self%starts(j, turn), held => self%counts(j, turn))
      field(start + 1:start + held) = self%rows(:held, j, turn)
      start = row_start(cells, j, k) + first - 1
      held = size(values)
      self%rows(:held, j, turn) = values
    end associate
  end subroutine put

  !> Writes the last two planes.
  pure subroutine finish(self, cells, field)
    class(delayed_rows), intent(inout) :: self
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: field(:)
    integer :: j, k

    do k = cells(3) + 1, cells(3) + 2
      do j = 1, cells(2)
        call self%put(cells, field, j, k, 1, [real(real64) ::])
      end do
    end do
  end subroutine finish

end module blocks
