!> What the cells next to the interface hand to their neighbours in a sweep. See `transport` and `layers`.
module slabs
  use blocks, only: batch, chunk, listed_before, strides
  use caches, only: prefetch_cells, prefetch_rows
  use distances, only: distance_column, fraction_column, trace
  use kinds, only: wp
  use layer_profile, only: interface_row
  use mixture, only: phase, phase_of, phase_share
  use planes, only: fraction_row, level_row, normal_rows, side_rows
  use selection, only: if_positive
  use slab_states, only: donors, find_states, make_donors
  use sweeps, only: seam_flux, seam_velocity, sweep, sweep_of
  implicit none (type, external)
  private
  public :: find_slabs

  !> Beyond this depth a cell gives as the bulk does. Nearer, the bulk's wider stencil would hold cells with little of
  !> the phase, whose means lie far from their centres.
  real(wp), parameter :: bulk_depth = 1.8_wp
  real(wp), parameter :: outwards(2) = [-1, 1]

contains

  !> `states(:, n, side)` are the scalars, the filling and the element of each face that is a donor's lower or upper
  !> one. Those of padded row r come after `ends(1, r, side)`, up to `ends(2, r, side)`. `layers(:, row, scalar)` are
  !> the fitted profiles.
  subroutine find_slabs(cells, motion, listed, plane, layers, geometry, flux, velocity, laws, fields, states, ends)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: motion(:), plane(:, 0:), layers(:, 0:, :), geometry(:, :), flux(:), velocity(:)
    real(wp), contiguous, intent(in) :: laws(:), fields(:, :)
    real(wp), contiguous, intent(inout) :: states(:, :, :)
    integer, contiguous, intent(out) :: ends(:, 0:, :)
    type(phase) :: matter
    type(sweep) :: pass
    integer :: stride(3), step, first

    matter = phase_of(laws)
    pass = sweep_of(motion)
    stride = strides(cells)
    step = stride(pass%axis)
    ends = 0
    !$omp parallel do schedule(dynamic)
    do first = 1, size(listed), chunk
      call give_rows(before_row(first), before_row(first + chunk))
    end do

  contains

    !> The count of cells before the row of the one at place n, as a chunk must hold whole rows.
    pure integer function before_row(n)
      integer, intent(in) :: n

      before_row = size(listed)
      if (n <= size(listed)) before_row = listed_before(listed, listed(n) - modulo(listed(n) - 1, stride(2)))
    end function before_row

    !> The slabs of the cells after the place `start`, up to `last`, go to the same places on.
    subroutine give_rows(start, last)
      integer, intent(in) :: start, last
      type(donors) :: cell
      real(wp) :: share
      integer :: rows(last - start + 1), givers(last - start), elements(batch), found(2), count, first, n, side

      count = 0
      do n = start + 1, last
        share = phase_share(matter%sense, plane(fraction_row, n))
        rows(count + 1) = n
        count = count + merge(1, 0, min(share - trace, max(1 - trace - share, &
                                                           bulk_depth - matter%sense*plane(level_row, n))) > 0)
      end do
      givers(:count) = listed(rows(:count))
      call make_donors(matter%scalars, cell)
      found = start
      do first = 1, count, batch
        cell%count = min(batch, count - first + 1)
        elements(:cell%count) = givers(first:first + cell%count - 1)
        call fetch(givers(:count), rows(:count), first)
        call gather_planes(matter%sense, pass%axis, rows(first:first + cell%count - 1), plane, layers, cell)
        call gather_fields(matter%sense, step, elements, geometry, fields, cell)
        call gather_flow(matter%sense, pass, stride, elements, flux, velocity, cell)
        call find_states(cell, matter)
        do side = 1, 2
          call append(cell, side, elements, (side - 2)*step, found(side), states(:, :, side))
        end do
      end do
      do side = 1, 2
        call find_ends(stride(2), start, found(side), states(:, :, side), ends(:, :, side))
      end do
    end subroutine give_rows

    pure subroutine fetch(elements, rows, first)
      integer, contiguous, intent(in) :: elements(:), rows(:)
      integer, intent(in) :: first
      integer :: column

      do column = 1, size(layers, 3)
        call prefetch_rows(rows, first, layers(:, :, column))
        call prefetch_cells(elements, first, step, fields(:, column))
      end do
      call prefetch_cells(elements, first, step, geometry(:, fraction_column))
      call prefetch_cells(elements, first, 0, geometry(:, distance_column), flux, velocity, fields(:, size(fields, 2)))
    end subroutine fetch

  end subroutine find_slabs

  ! Short loops without branches wait for many lines of memory at once. Vectors would gather slowly.

  pure subroutine gather_planes(sense, axis, rows, plane, layers, cell)
    real(wp), value, intent(in) :: sense
    integer, intent(in) :: axis
    integer, contiguous, intent(in) :: rows(:)
    real(wp), contiguous, intent(in) :: plane(:, 0:), layers(:, 0:, :)
    type(donors), intent(inout) :: cell
    integer :: sides(3), scalar, i

    sides = cshift(side_rows, axis - 1)
    do scalar = 1, size(layers, 3)
      call gather_layers(cell%count, rows, layers(:, :, scalar), cell%layers(:, :, scalar))
    end do
    !GCC$ novector
    do i = 1, cell%count
      cell%share(i) = phase_share(sense, plane(fraction_row, rows(i)))
      cell%level(i) = sense*plane(level_row, rows(i))
      cell%normal(i) = sense*plane(normal_rows(axis), rows(i))
      cell%sides(i, :) = plane(sides, rows(i))
    end do
  end subroutine gather_planes

  pure subroutine gather_layers(count, rows, layer, gathered)
    integer, intent(in) :: count, rows(count)
    real(wp), contiguous, intent(in) :: layer(:, 0:)
    real(wp), intent(out) :: gathered(batch, interface_row)
    integer :: i

    !GCC$ novector
    do i = 1, count
      gathered(i, :) = layer(:interface_row, rows(i))
    end do
  end subroutine gather_layers

  pure subroutine gather_fields(sense, step, elements, geometry, fields, cell)
    real(wp), value, intent(in) :: sense
    integer, intent(in) :: step, elements(batch)
    real(wp), contiguous, intent(in) :: geometry(:, :), fields(:, :)
    type(donors), intent(inout) :: cell
    integer :: scalar, i, m

    !GCC$ novector
    do i = 1, cell%count
      m = elements(i)
      cell%mass(i) = fields(m, size(fields, 2))
      cell%smaller(i) = geometry(m, distance_column)
      cell%beside(i, :) = geometry(m + [-step, step], fraction_column)
    end do
    associate (n => cell%count)
      cell%smaller(:n) = if_positive(sense*cell%smaller(:n), 0.0_wp, 1.0_wp)
      cell%beside(:n, :) = phase_share(sense, cell%beside(:n, :))
    end associate
    do scalar = 1, size(fields, 2) - 1
      call gather_rises(cell%count, step, elements, fields(:, scalar), cell%values(:, scalar), cell%rises(:, :, scalar))
    end do
  end subroutine gather_fields

  pure subroutine gather_rises(count, step, elements, field, values, rises)
    integer, intent(in) :: count, step, elements(batch)
    real(wp), contiguous, intent(in) :: field(:)
    real(wp), intent(out) :: values(batch), rises(batch, 2)
    integer :: i

    !GCC$ novector
    do i = 1, count
      values(i) = field(elements(i))
      rises(i, :) = field(elements(i) + [-step, step]) - values(i)
    end do
  end subroutine gather_rises

  pure subroutine gather_flow(sense, pass, stride, elements, flux, velocity, cell)
    real(wp), value, intent(in) :: sense
    type(sweep), intent(in) :: pass
    integer, intent(in) :: stride(3), elements(batch)
    real(wp), contiguous, intent(in) :: flux(:), velocity(:)
    type(donors), intent(inout) :: cell
    real(wp), dimension(batch, 2) :: speeds, liquid
    real(wp) :: drift(batch)
    integer :: faces(2), side, i, k, on_seam

    faces = [-stride(pass%axis), 0]
    !GCC$ novector
    do i = 1, cell%count
      liquid(i, :) = flux(elements(i) + faces)
      speeds(i, :) = velocity(elements(i) + faces)
    end do
    k = (elements(1) - 1)/stride(3) + 1
    do i = 1, merge(cell%count, 0, k - 1 <= pass%seam_plane)
      do side = 1, 2
        on_seam = elements(i) + faces(side) - (pass%seam_plane - 1)*stride(3)
        if (on_seam < 1 .or. on_seam > stride(3)) cycle
        speeds(i, side) = pass%seam(on_seam, seam_velocity)
        liquid(i, side) = pass%seam(on_seam, seam_flux)
      end do
    end do
    do i = 1, cell%count
      if (elements(i) > k*stride(3)) k = (elements(i) - 1)/stride(3) + 1
      drift(i) = pass%drift(k)
    end do
    do side = 1, 2
      do i = 1, cell%count
        cell%widths(i, side) = outwards(side)*(pass%courant*speeds(i, side) + drift(i))
        cell%volumes(i, side) = max((1 - sense)/2*cell%widths(i, side) + sense*outwards(side)*liquid(i, side), 0.0_wp)
      end do
    end do
  end subroutine gather_flow

  !> Adds the slabs on one `side`, whose faces lie a `step` from their cells' `elements`, to the `states`.
  pure subroutine append(cell, side, elements, step, found, states)
    type(donors), intent(in) :: cell
    integer, intent(in) :: side, elements(batch), step
    integer, intent(inout) :: found
    real(wp), contiguous, intent(inout) :: states(:, :)
    integer :: giving(batch), count, scalar, i

    count = 0
    do i = 1, cell%count
      giving(count + 1) = i
      count = count + merge(1, 0, cell%volumes(i, side) > 0)
    end do
    do scalar = 1, size(states, 1) - 2
      do i = 1, count
        states(scalar, found + i) = cell%values(giving(i), scalar) + cell%offsets(giving(i), side, scalar)
      end do
    end do
    do i = 1, count
      states(size(states, 1) - 1, found + i) = cell%filling(giving(i))
      states(size(states, 1), found + i) = elements(giving(i)) + step
    end do
    found = found + count
  end subroutine append

  !> Of the rows of this `length` that the `states` after the place `start` lie in.
  pure subroutine find_ends(length, start, last, states, ends)
    integer, intent(in) :: length, start, last
    real(wp), contiguous, intent(in) :: states(:, :)
    integer, contiguous, intent(inout) :: ends(:, 0:)
    integer :: n, row

    row = -1
    do n = start + 1, last
      if (states(size(states, 1), n) > (row + 1)*length) then
        row = (int(states(size(states, 1), n)) - 1)/length
        ends(1, row) = n - 1
      end if
      ends(2, row) = n
    end do
  end subroutine find_ends

end module slabs
