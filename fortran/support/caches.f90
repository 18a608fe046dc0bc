!> Asks for memory before it is needed, which changes no result.
!>
!> A kernel that goes through a row in several loops would wait for the memory in some of them, and leave it idle in
!> the others. And the processor does not foresee the short runs of a list of cells.
module caches
  use, intrinsic :: iso_c_binding, only: c_double, c_int
  use blocks, only: batch
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: prefetch, prefetch_cells, prefetch_rows

  interface
    pure subroutine prefetch_values(values, count) bind(c, name="pyhst_prefetch")
      import :: c_double, c_int
      implicit none (type, external)
      integer(c_int), value, intent(in) :: count
      real(c_double), intent(in) :: values(count)
    end subroutine prefetch_values

    pure subroutine prefetch_listed(values, listed, count, offset, width) bind(c, name="pyhst_prefetch_listed")
      import :: c_double, c_int
      implicit none (type, external)
      integer(c_int), value, intent(in) :: count, offset, width
      real(c_double), intent(in) :: values(width)
      integer(c_int), intent(in) :: listed(count)
    end subroutine prefetch_listed
  end interface

contains

  !> So many elements after the one at `start`, if the field has them.
  pure subroutine prefetch(field, start, count)
    real(wp), contiguous, intent(in) :: field(:)
    integer, intent(in) :: start, count

    if (start + count <= size(field)) call prefetch_values(field(start + 1:), count)
  end subroutine prefetch

  !> What the fields hold an `offset` beyond the `listed` cells, for the batch after the one that starts at `first`.
  pure subroutine prefetch_cells(listed, first, offset, a, b, c, d)
    integer, contiguous, intent(in) :: listed(:)
    integer, intent(in) :: first, offset
    real(wp), contiguous, intent(in) :: a(:)
    real(wp), contiguous, intent(in), optional :: b(:), c(:), d(:)

    associate (next => listed(first + batch:min(first + 2*batch - 1, size(listed))))
      if (size(next) == 0) return
      call prefetch_listed(a, next, size(next), offset - 1, 1)
      if (present(b)) call prefetch_listed(b, next, size(next), offset - 1, 1)
      if (present(c)) call prefetch_listed(c, next, size(next), offset - 1, 1)
      if (present(d)) call prefetch_listed(d, next, size(next), offset - 1, 1)
    end associate
  end subroutine prefetch_cells

  !> The same for some `rows` of an array of the band. See `band_rows`.
  pure subroutine prefetch_rows(rows, first, values)
    integer, contiguous, intent(in) :: rows(:)
    integer, intent(in) :: first
    real(wp), contiguous, intent(in) :: values(:, 0:)

    associate (next => rows(first + batch:min(first + 2*batch - 1, size(rows))))
      if (size(next) > 0) call prefetch_listed(values, next, size(next), 0, size(values, 1))
    end associate
  end subroutine prefetch_rows

end module caches
