!> The distance function, and the band of cells around the interface to which all interface work is confined.
module band
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: neighbour_steps, row_start, strides
  use profile, only: distance_of, fraction_of, fraction_slope, ghost_cell, is_mixed, reach, trace
  implicit none (type, external)
  private
  public :: profile_constants, fractions_at, find_distance, update_distance, list_band, list_departed
  public :: clip_fraction, take, list_gas, band_areas, list_crossings

contains

  pure subroutine profile_constants(clipped_distance)
    real(real64), intent(out) :: clipped_distance

    clipped_distance = reach
  end subroutine profile_constants

  !> Replaces distances by their liquid fractions.
  pure subroutine fractions_at(values)
    real(real64), contiguous, intent(inout) :: values(:)

    values = merge(fraction_of(values), merge(1.0_real64, 0.0_real64, values > 0), is_mixed(values))
  end subroutine fractions_at

  !> Sets distance and phase from the liquid fraction. A row that was dry and still is needs no work.
  pure subroutine find_distance(cells, fraction, distance, phase, wet)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: fraction(:)
    real(real64), contiguous, intent(inout) :: distance(:)
    integer(int8), contiguous, intent(inout) :: phase(:), wet(:, :)
    integer :: j, k, m, row, wet_cells

    do k = 1, cells(3)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        wet_cells = count(fraction(row + 1:row + cells(1)) > trace)
        if (wet_cells == 0 .and. wet(j, k) == 0) cycle
        wet(j, k) = merge(1_int8, 0_int8, wet_cells > 0)
        do m = row + 1, row + cells(1)
          distance(m) = merge(reach, -reach, fraction(m) > 0.5_real64)
          phase(m) = merge(1_int8, 0_int8, fraction(m) > 0.5_real64)
        end do
        do m = row + 1, row + cells(1)
          if (min(fraction(m), 1 - fraction(m)) > trace) distance(m) = distance_of(fraction(m))
        end do
      end do
    end do
  end subroutine find_distance

  !> Follows a change of the liquid fraction within a step. Pure cells stay pure until the band is listed again,
  !> so liquid never leaves the band.
  pure subroutine update_distance(listed, fraction, distance)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:)
    real(real64), contiguous, intent(inout) :: distance(:)
    integer, parameter :: batch = 64
    real(real64) :: values(batch)
    integer :: first, n, m

    values = 0
    do first = 0, size(listed) - 1, batch
      do n = 1, min(batch, size(listed) - first)
        values(n) = fraction(listed(first + n))
      end do
      values = distance_of(values)
      do n = 1, min(batch, size(listed) - first)
        m = listed(first + n)
        if (is_mixed(distance(m))) distance(m) = values(n)
      end do
    end do
  end subroutine update_distance

  !> Removes round-off after the last sweep.
  pure subroutine clip_fraction(listed, fraction)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: fraction(:)
    integer :: n

    do n = 1, size(listed)
      fraction(listed(n)) = min(max(fraction(listed(n)), 0.0_real64), 1.0_real64)
    end do
  end subroutine clip_fraction

  !> Copies the listed cells that are gas, and counts them.
  pure subroutine list_gas(listed, phase, in_gas, found)
    integer, contiguous, intent(in) :: listed(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    integer, contiguous, intent(out) :: in_gas(:)
    integer, intent(out) :: found
    integer :: n

    found = 0
    do n = 1, size(listed)
      in_gas(found + 1) = listed(n)
      found = found + 1 - phase(listed(n))
    end do
  end subroutine list_gas

  pure subroutine take(listed, field, values)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: field(:)
    real(real64), contiguous, intent(out) :: values(:)

    values = field(listed)
  end subroutine take

  !> Lists as many cells of the band as fit and counts all. `active` marks rows with liquid or band in them.
  pure subroutine list_band(cells, distance, wet, active, listed, found)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: distance(:)
    integer(int8), contiguous, intent(in) :: wet(:, :)
    integer(int8), contiguous, intent(out) :: active(:, :)
    integer, contiguous, intent(inout) :: listed(:)
    integer, intent(out) :: found
    real(real64) :: gaps(cells(1))
    integer :: stride(3), i, j, k, row

    stride = strides(cells)
    active = wet
    found = 0
    do k = 1, cells(3)
      do j = 1, cells(2)
        if (j > 1 .and. j < cells(2) .and. k > 1 .and. k < cells(3)) then
          if (wet(j, k) + wet(j - 1, k) + wet(j + 1, k) + wet(j, k - 1) + wet(j, k + 1) == 0) cycle
        end if
        row = row_start(cells, j, k)
        do i = 1, cells(1)
          gaps(i) = gap_to_pure(distance, row + i, stride)
        end do
        do i = 1, cells(1)
          if (gaps(i) <= 0) cycle
          found = found + 1
          if (found <= size(listed)) listed(found) = row + i
          active(j, k) = 1
        end do
      end do
    end do
  end subroutine list_band

  !> Positive in the band: where a cell and its six neighbours are not all pure gas or all pure liquid.
  pure real(real64) function gap_to_pure(distance, m, stride)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, intent(in) :: m, stride(3)
    real(real64) :: highest, lowest

    highest = max(distance(m), distance(m - 1), distance(m + 1), distance(m - stride(2)), distance(m + stride(2)), &
                  distance(m - stride(3)), distance(m + stride(3)))
    lowest = min(distance(m), distance(m - 1), distance(m + 1), distance(m - stride(2)), distance(m + stride(2)), &
                 distance(m - stride(3)), distance(m + stride(3)))
    gap_to_pure = min(highest + reach, reach - lowest)
  end function gap_to_pure

  !> Moves the cells of an earlier band that are in it no more to the front of its list, and counts them.
  pure subroutine list_departed(cells, distance, listed, departed)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, contiguous, intent(inout) :: listed(:)
    integer, intent(out) :: departed
    integer :: stride(3), n

    stride = strides(cells)
    departed = 0
    do n = 1, size(listed)
      if (is_mixed(distance(listed(n)))) cycle
      if (gap_to_pure(distance, listed(n), stride) > 0) cycle
      departed = departed + 1
      listed(departed) = listed(n)
    end do
  end subroutine list_departed

  !> |grad(fraction)| in each listed cell: its share of the interface, in cell faces.
  pure subroutine band_areas(cells, listed, distance, areas)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:)
    real(real64), contiguous, intent(out) :: areas(:)
    integer :: stride(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      areas(n) = fraction_slope(distance(m))*sqrt(sum((distance(m + stride) - distance(m - stride))**2))/2
    end do
  end subroutine band_areas

  !> Lists the lines between a gas cell and a liquid cell, as many as fit, and counts all.
  !> A line into a ghost cell is listed by both of its blocks.
  pure subroutine list_crossings(cells, listed, distance, phase, gas, liquid, found)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    integer, contiguous, intent(inout) :: gas(:), liquid(:)
    integer, intent(out) :: found
    integer :: steps(6), n, m, side, other

    steps = neighbour_steps(cells)
    found = 0
    do n = 1, size(listed)
      m = listed(n)
      do side = 1, 6
        other = m + steps(side)
        if (distance(m) > 0 .eqv. distance(other) > 0) cycle
        if (steps(side) < 0 .and. phase(other) /= ghost_cell) cycle
        found = found + 1
        if (found > size(gas)) cycle
        gas(found) = merge(other, m, distance(m) > 0)
        liquid(found) = merge(m, other, distance(m) > 0)
      end do
    end do
  end subroutine list_crossings

end module band
