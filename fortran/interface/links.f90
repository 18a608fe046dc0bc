!> The faces between cells of the band, as pairs of positions in its list. See pyhst/solver/interface/links.py.
module links
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: ghosts, next_axis, strides
  implicit none (type, external)
  private
  public :: list_links, spread_values

contains

  !> `ends(:, link)` are the lower cell, the upper cell and the axis. `widths` is the link's part of a face.
  !> On a `sheared` lower or upper side, the `part` of a face meets the next cell along x.
  !> A link to a cell of another block, whose slot lies beyond the list, is listed by both blocks.
  pure subroutine list_links(cells, listed, slots, sheared, part, ends, widths, found)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:), slots(:), sheared(:)
    real(real64), intent(in) :: part
    integer, contiguous, intent(inout) :: ends(:, :)
    real(real64), contiguous, intent(inout) :: widths(:)
    integer, intent(out) :: found
    integer :: stride(3), n, m, k, axis, side, piece, other
    logical :: split

    stride = strides(cells)
    found = 0
    do n = 1, size(listed)
      m = listed(n)
      k = (m - 1)/stride(3) + 1 - ghosts
      do axis = 1, 3, next_axis(cells)
        do side = -1, 1, 2
          split = axis == 3 .and. sheared((3 + side)/2) == 1 .and. k == merge(1, cells(3), side < 0)
          do piece = 0, merge(1, 0, split)
            other = slots(m + side*(stride(axis) - piece))
            if (other <= merge(size(listed), 0, side < 0)) cycle
            found = found + 1
            ends(:, found) = [merge(other, n, side < 0), merge(n, other, side < 0), axis]
            widths(found) = merge(merge(part, 1 - part, piece == 1), 1.0_real64, split)
          end do
        end do
      end do
    end do
  end subroutine list_links

  !> Adds a part of its neighbours' `sums` to each cell's. The first sum is a weight, and the others are weighted.
  !> Their quotients keep a cell's own values where it has weight, and take the nearest ones where it has none.
  pure subroutine spread_values(ends, widths, sums)
    integer, contiguous, intent(in) :: ends(:, :)
    real(real64), contiguous, intent(in) :: widths(:)
    real(real64), contiguous, intent(inout) :: sums(:, :)
    real(real64), parameter :: part = 0.05_real64
    real(real64), allocatable :: before(:, :)
    integer :: link, a, b, row

    allocate (before, source=sums)
    do link = 1, size(widths)
      a = ends(1, link)
      b = ends(2, link)
      if (before(1, a) + before(1, b) <= 0) cycle
      !GCC$ novector
      do row = 1, size(sums, 1)
        sums(row, a) = sums(row, a) + part*widths(link)*before(row, b)
        sums(row, b) = sums(row, b) + part*widths(link)*before(row, a)
      end do
    end do
  end subroutine spread_values

end module links
