!> The memory layout of a rank's block of cells.
!>
!> Kernels see a padded field as one flat array, so that a neighbour along any axis is `cell + stride(axis)`
!> and one loop serves all three directions.
module blocks
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: ghosts, strides, neighbour_steps, row_start, next_axis, delayed_rows

  integer, parameter :: ghosts = 3

  !> Holds new rows back for two planes, so that a stencil of that reach can update its field in place.
  type :: delayed_rows
    real(real64), allocatable :: rows(:, :, :)
    logical, allocatable :: held(:, :)
  contains
    procedure :: put
    procedure :: skip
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

  !> Takes the new row (j, k) and writes row (j, k - 2), which nothing reads any more.
  pure subroutine put(self, cells, field, j, k, values)
    class(delayed_rows), intent(inout) :: self
    integer, intent(in) :: cells(3), j, k
    real(real64), contiguous, intent(inout) :: field(:)
    real(real64), contiguous, intent(in) :: values(:)

    call self%skip(cells, field, j, k)
    self%rows(:, j, modulo(k, 2)) = values
    self%held(j, modulo(k, 2)) = .true.
  end subroutine put

  !> Like `put`, for a row that stays as it is.
  pure subroutine skip(self, cells, field, j, k)
    class(delayed_rows), intent(inout) :: self
    integer, intent(in) :: cells(3), j, k
    real(real64), contiguous, intent(inout) :: field(:)
    integer :: row

    if (.not. allocated(self%rows)) then
      allocate (self%rows(cells(1), cells(2), 0:1))
      allocate (self%held(cells(2), 0:1), source=.false.)
    end if
    row = row_start(cells, j, k - 2)
    if (self%held(j, modulo(k, 2))) field(row + 1:row + cells(1)) = self%rows(:, j, modulo(k, 2))
    self%held(j, modulo(k, 2)) = .false.
  end subroutine skip

  !> Writes the last two planes.
  pure subroutine finish(self, cells, field)
    class(delayed_rows), intent(inout) :: self
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: field(:)
    integer :: j, k

    do k = cells(3) + 1, cells(3) + 2
      do j = 1, cells(2)
        call self%skip(cells, field, j, k)
      end do
    end do
  end subroutine finish

end module blocks
