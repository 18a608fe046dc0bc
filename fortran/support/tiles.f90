!> The tiles in which a stencil updates its field in place. They do not wait for each other.
!>
!> A tile has whole rows, and so few in each plane that all the planes that a stencil reads stay in cache.
module tiles
  use blocks, only: parts_of, planes_of_part, row_start
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: tile, count_tiles, tile_of, delayed_rows, hold_rows

  !> The cells that a tile should have in a plane. It also reads some rows around its own, so it has at least these.
  integer, parameter :: cells_in_plane = 8192, least_rows = 24

  !> The first and the last j and k.
  type :: tile
    integer :: rows(2), planes(2)
  end type tile

  !> Holds the new rows of a tile back for `reach` planes. The rows that other tiles read stay until all `finish`.
  type :: delayed_rows
    type(tile) :: own
    !> The places before this one serve in turn, or are taken for good.
    integer :: reach, free
    real(wp), allocatable :: rows(:, :)
    integer, allocatable :: starts(:), spans(:, :)
  contains
    procedure :: make_room
    procedure :: finish
  end type delayed_rows

contains

  pure integer function strips_of(cells)
    integer, intent(in) :: cells(3)

    strips_of = max(cells(2)/max(cells_in_plane/cells(1), least_rows), 1)
  end function strips_of

  !> Strips along y are cut along z too, unless the threads can share them equally.
  integer function count_tiles(cells) result(total)
    integer, intent(in) :: cells(3)

    total = strips_of(cells)
    do while (modulo(total, parts_of(cells)) /= 0)
      total = total + strips_of(cells)
    end do
  end function count_tiles

  pure type(tile) function tile_of(cells, number, total) result(own)
    integer, intent(in) :: cells(3), number, total
    integer :: strips, strip

    strips = strips_of(cells)
    strip = modulo(number - 1, strips)
    own%rows = [strip*cells(2)/strips + 1, (strip + 1)*cells(2)/strips]
    own%planes = planes_of_part(cells, (number - 1)/strips + 1, total/strips)
  end function tile_of

  pure subroutine hold_rows(held, cells, reach, own)
    type(delayed_rows), intent(out) :: held
    integer, intent(in) :: cells(3), reach
    type(tile), intent(in) :: own
    integer :: width, places

    width = own%rows(2) - own%rows(1) + 1
    places = reach*(2*width + count(own%rows /= [1, cells(2)])*(own%planes(2) - own%planes(1) + 1))
    held%own = own
    held%reach = reach
    held%free = reach*width + 1
    allocate (held%rows(cells(1), places))
    allocate (held%starts(places), held%spans(2, places), source=0)
    held%spans(1, :) = 1
  end subroutine hold_rows

  !> Writes row (j, k - reach), unless another tile reads it. `rows(:, place)` then takes a `span` of row (j, k).
  pure subroutine make_room(self, cells, field, j, k, span, place)
    class(delayed_rows), intent(inout) :: self
    integer, intent(in) :: cells(3), j, k, span(2)
    real(wp), contiguous, intent(inout) :: field(:)
    integer, intent(out) :: place

    associate (rows => self%own%rows, planes => self%own%planes, reach => self%reach)
      if (k - planes(1) < reach .or. any(abs(j - rows) < reach .and. rows /= [1, cells(2)])) then
        place = self%free
        self%free = self%free + 1
      else
        place = j - rows(1) + 1 + (rows(2) - rows(1) + 1)*modulo(k, reach)
        call write_row(self, place, field)
      end if
    end associate
    self%starts(place) = row_start(cells, j, k)
    self%spans(:, place) = span
  end subroutine make_room

  pure subroutine finish(self, field)
    class(delayed_rows), intent(in) :: self
    real(wp), contiguous, intent(inout) :: field(:)
    integer :: place

    do place = 1, self%free - 1
      call write_row(self, place, field)
    end do
  end subroutine finish

  pure subroutine write_row(held, place, field)
    type(delayed_rows), intent(in) :: held
    integer, intent(in) :: place
    real(wp), contiguous, intent(inout) :: field(:)

    associate (row => held%starts(place), first => held%spans(1, place), last => held%spans(2, place))
      field(row + first:row + last) = held%rows(first:last, place)
    end associate
  end subroutine write_row

end module tiles
