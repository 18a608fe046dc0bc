!> Convection of a phase's mass, enthalpy and species in flux form, on the sweeps of the liquid fraction.
!>
!> The liquid's volume through a face is the sweep's `flux`, and the gas has the rest of courant*velocity + drift(k).
!> That volume carries the mean state of the slab that it was, with the density and the enthalpy of that state.
!> Contents have a column for each scalar, and then one for the mass.
module transport
  use blocks, only: ghosts, joint_span, phase_span, row_start, strides
  use kinds, only: least, wp
  use mixture, only: density_row, enthalpy_law, enthalpy_row, heat, heat_capacity_law, heat_capacity_slope_law, phase, &
                     phase_of, property_row, warming
  use quartic_slabs, only: drifting_means, slab_means
  use sweeps, only: seam_flux, seam_velocity, sweep, sweep_of
  implicit none (type, external)
  private
  public :: find_leaving, sweep_phase

  !> The slices of a sweep along z advance together in such tiles, as memory is read faster in long runs.
  integer, parameter :: slices_in_tile = 16
  !> A smaller volume is what round-off leaves of a face that the other phase fills.
  real(wp), parameter :: round_off = 1.0e-14_wp
  !> The columns that a row of faces, or of cells, needs for its work.
  integer, parameter :: face_work = 2, cell_work = 4

  !> The faces `first` to `last` above the row (j, k), which may be the ghost row below the block.
  type :: face_row
    integer :: j, k, first, last
  end type face_row

contains

  !> What leaves the block in a sweep, as `leaving(:, :, column, side)`. `wet` are the liquid's spans. The cells next to
  !> the interface give the `slabs` of `find_slabs`, whose rows end at the `ends`.
  pure subroutine find_leaving(cells, motion, wet, ends, slabs, flux, velocity, laws, fields, leaving)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :), ends(0:, :)
    real(wp), contiguous, intent(in) :: motion(:), slabs(:, :, :), flux(:), velocity(:), laws(:), fields(:, :)
    real(wp), contiguous, intent(out) :: leaving(:, :, :, :)
    type(phase) :: matter
    type(sweep) :: pass
    type(face_row) :: faces
    real(wp), allocatable :: crossing(:, :)
    integer :: side, at, a, b

    matter = phase_of(laws)
    pass = sweep_of(motion)
    allocate (crossing(0:cells(1), matter%mass + face_work))
    leaving = 0
    do side = 1, 2
      at = merge(0, cells(pass%axis), side == 1)
      do b = 1, size(leaving, 2)
        do a = 1, merge(size(leaving, 1), 1, pass%axis == 1)
          faces = face_row(merge(at, b, pass%axis == 2), merge(b, at, pass%axis == 2), 1, cells(1))
          if (pass%axis == 1) faces = face_row(a, b, at, at)
          call find_crossing(cells, pass, matter, faces, wet, ends, slabs, flux, velocity, fields, crossing)
          if (faces%last < faces%first) cycle
          if (pass%axis == 1) then
            leaving(a, b, :, side) = (2*side - 3)*crossing(at, :matter%mass)
          else
            leaving(faces%first:faces%last, b, :, side) = (2*side - 3)*crossing(faces%first:faces%last, :matter%mass)
          end if
        end do
      end do
    end do
  end subroutine find_leaving

  !> One sweep, in which the block takes in `entering(:, :, column, side)`, or nothing if that has one element.
  !> A slice of the block runs along y, or along z for that sweep, and reads no other.
  !>
  !> Unless it has one element, `mass_flux` returns the velocity at which gas of the density `noting(1)` would move as
  !> much mass, with the liquid's volume counted as such gas. Its earlier value keeps the weight `noting(2)`.
  pure subroutine sweep_phase(cells, motion, wet, ends, slabs, flux, velocity, laws, entering, noting, mass_flux, &
                              fields)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :), ends(0:, :)
    real(wp), contiguous, intent(in) :: motion(:), slabs(:, :, :), flux(:), velocity(:), laws(:)
    real(wp), contiguous, intent(in) :: entering(:, :, :, :)
    real(wp), intent(in) :: noting(2)
    real(wp), contiguous, intent(inout) :: mass_flux(:), fields(:, :)
    type(phase) :: matter
    type(sweep) :: pass
    ! The upper faces of the last four rows of each slice of a tile.
    real(wp), allocatable :: crossing(:, :, :, :), work(:, :)
    integer :: at(2), span(2), nx, rows, slices, tile, start, slice, n, across

    matter = phase_of(laws)
    pass = sweep_of(motion)
    nx = cells(1)
    across = merge(0, 1, pass%axis == 1)
    rows = cells(max(pass%axis, 2))
    slices = cells(5 - max(pass%axis, 2))
    tile = merge(slices_in_tile, 1, pass%axis == 3)
    allocate (crossing(0:nx, matter%mass + face_work, 0:3, 0:tile - 1), work(nx, cell_work))
    do start = 1, slices, tile
      ! A row changes once the last face that reads it is known.
      do n = 1 - across, rows + 2*across
        do slice = start, min(start + tile - 1, slices)
          if (n <= rows) call cross(n, fields, crossing(:, :, modulo(n*across, 4), slice - start))
          if (n <= rows .and. size(mass_flux) > 1) then
            call note_mass(place(n), crossing(:, matter%mass, modulo(n*across, 4), slice - start), mass_flux)
          end if
          if (n <= 2*across) cycle
          at = place(n - 2*across)
          span = phase_span(cells, matter%sense, wet(:, at(1), at(2)))
          if (span(2) < span(1)) cycle
          call take_up(matter, row_start(cells, at(1), at(2)), span, 1 - across, &
                       crossing(:, :, modulo((n - 3)*across, 4), slice - start), &
                       crossing(:, :, modulo((n - 2)*across, 4), slice - start), work, fields)
        end do
      end do
    end do

  contains

    !> The j and k of a row of the slice.
    pure function place(n)
      integer, intent(in) :: n
      integer :: place(2)

      place = merge([slice, n], [n, slice], pass%axis == 3)
    end function place

    pure subroutine cross(n, fields, contents)
      integer, intent(in) :: n
      real(wp), contiguous, intent(in) :: fields(:, :)
      real(wp), contiguous, intent(inout) :: contents(0:, :)
      type(face_row) :: faces
      integer :: at(2), side

      at = place(n)
      faces = face_row(at(1), at(2), across, nx)
      call find_crossing(cells, pass, matter, faces, wet, ends, slabs, flux, velocity, fields, contents)
      associate (first => faces%first, last => faces%last, columns => matter%mass)
        if (pass%axis == 1 .and. pass%wraps .and. first == 0 .and. last == nx) then
          contents(0, :columns) = contents(0, :columns) + contents(nx, :columns)
          contents(nx, :columns) = contents(0, :columns)
        end if
        do side = 1, merge(2, 0, size(entering) > 1 .and. last >= first)
          if (pass%axis == 1 .and. merge(first == 0, last == nx, side == 1)) then
            contents((side - 1)*nx, :columns) = contents((side - 1)*nx, :columns) &
                                                + (3 - 2*side)*entering(n, slice, :, side)
          else if (pass%axis > 1 .and. n == (side - 1)*rows) then
            contents(first:last, :columns) = contents(first:last, :columns) &
                                             + (3 - 2*side)*entering(first:last, slice, :, side)
          end if
        end do
      end associate
    end subroutine cross

    pure subroutine note_mass(at, masses, mass_flux)
      integer, intent(in) :: at(2)
      real(wp), contiguous, intent(in) :: masses(0:)
      real(wp), contiguous, intent(inout) :: mass_flux(:)
      integer :: row, on_seam

      row = row_start(cells, at(1), at(2))
      associate (own => mass_flux(row + across:row + nx), density => noting(1), kept => noting(2))
        own = merge(kept*own, 0.0_wp, kept > 0) &
              + (masses(across:)*(1/density) + flux(row + across:row + nx))*((1 - kept)/pass%courant)
        if (at(2) + ghosts /= pass%seam_plane) return
        ! The momentum crosses the shear-periodic boundary with the velocity itself.
        on_seam = modulo(row, product(cells(:2) + 2*ghosts))
        own = own + (1 - kept)*(velocity(row + across:row + nx) &
                                - pass%seam(on_seam + across:on_seam + nx, seam_velocity))
      end associate
    end subroutine note_mass

  end subroutine sweep_phase

  !> The contents that the block's own cells send through a row of `faces`, which shrinks to those that the phase can
  !> reach. What enters the block is its donor's to find.
  pure subroutine find_crossing(cells, pass, matter, faces, wet, ends, slabs, flux, velocity, fields, crossing)
    integer, intent(in) :: cells(3)
    type(sweep), intent(in) :: pass
    type(phase), intent(in) :: matter
    type(face_row), intent(inout) :: faces
    integer, contiguous, intent(in) :: wet(:, :, :), ends(0:, :)
    real(wp), contiguous, intent(in) :: slabs(:, :, :), flux(:), velocity(:), fields(:, :)
    real(wp), contiguous, intent(inout) :: crossing(0:, :)
    integer :: stride(3), near(2), at(3), first, last, row, step, volumes, scalar, i, slab, side

    stride = strides(cells)
    step = stride(pass%axis)
    near = joint_span(wet, [faces%j, faces%k], [faces%j, faces%k] + merge(1, 0, [2, 3] == pass%axis))
    if (near(2) > 0 .and. pass%axis == 1) near(1) = near(1) - 1
    near = [max(near(1), faces%first), min(near(2), faces%last)]
    if (matter%sense > 0) faces = face_row(faces%j, faces%k, near(1), near(2))
    first = faces%first
    last = faces%last
    if (last < first) return
    row = row_start(cells, faces%j, faces%k)
    volumes = matter%mass + 1
    if (faces%k + ghosts == pass%seam_plane) then
      call find_volumes(pass%seam(:, seam_velocity), pass%seam(:, seam_flux), modulo(row, stride(3)), crossing)
    else
      call find_volumes(velocity, flux, row, crossing)
    end if
    call density_row(matter, crossing(:, :matter%scalars), first, crossing(first:last, matter%mass))
    at = [0, faces%j, faces%k]
    if (pass%axis == 1 .and. first == 0) crossing(0, volumes) = min(crossing(0, volumes), 0.0_wp)
    if (pass%axis == 1 .and. last == cells(1)) crossing(last, volumes) = max(crossing(last, volumes), 0.0_wp)
    if (pass%axis > 1 .and. at(pass%axis) == 0) then
      crossing(first:last, volumes) = min(crossing(first:last, volumes), 0.0_wp)
    end if
    if (pass%axis > 1 .and. at(pass%axis) == cells(pass%axis)) then
      crossing(first:last, volumes) = max(crossing(first:last, volumes), 0.0_wp)
    end if
    do side = 1, 2
      do slab = ends(row/stride(2), side) + 1, ends(row/stride(2) + 1, side)
        i = int(slabs(matter%mass + 1, slab, side)) - row
        if (i < first .or. i > last) cycle
        do scalar = 1, matter%mass
          crossing(i, scalar) = slabs(scalar, slab, side)
        end do
      end do
    end do
    call weigh(matter, first, last, crossing)

  contains

    !> The phase's volumes, and the mean states of the slabs. The row starts after element `start` of these two.
    pure subroutine find_volumes(velocity, flux, start, crossing)
      real(wp), contiguous, intent(in) :: velocity(:), flux(:)
      integer, intent(in) :: start
      real(wp), contiguous, intent(inout) :: crossing(0:, :)
      real(wp) :: drift
      integer :: scalar, i

      drift = pass%drift(faces%k + ghosts)
      crossing(first:last, volumes) = drift
      if (abs(pass%courant) > 0) crossing(first:last, volumes) = pass%courant*velocity(start + first:start + last) &
                                                                 + drift
      do scalar = 1, matter%scalars
        if (abs(pass%courant) > 0) then
          call slab_means(row + first, step, pass%limited, crossing(first:last, volumes), fields(:, scalar), &
                          crossing(first:last, scalar))
        else
          call drifting_means(row + first, step, pass%limited, drift, fields(:, scalar), crossing(first:last, scalar))
        end if
      end do
      do i = near(1), near(2)
        crossing(i, volumes) = (1 - matter%sense)/2*crossing(i, volumes) + matter%sense*flux(start + i)
      end do
    end subroutine find_volumes

  end subroutine find_crossing

  !> Turns the states and densities of the volumes into their contents.
  pure subroutine weigh(matter, first, last, crossing)
    type(phase), intent(in) :: matter
    integer, intent(in) :: first, last
    real(wp), contiguous, intent(inout) :: crossing(0:, :)
    real(wp) :: mass, content
    integer :: i, species, volumes, enthalpy
    logical :: passes

    volumes = matter%mass + 1
    enthalpy = matter%mass + 2
    call enthalpy_row(matter, crossing(:, :matter%scalars), first, crossing(first:last, enthalpy))
    ! A face that passes nothing may have a state from beyond the ghost cells that were filled.
    !GCC$ ivdep
    do i = first, last
      passes = abs(crossing(i, volumes)) > round_off
      mass = crossing(i, volumes)*crossing(i, matter%mass)
      content = mass*crossing(i, enthalpy)
      crossing(i, matter%mass) = merge(mass, 0.0_wp, passes)
      crossing(i, heat) = merge(content, 0.0_wp, passes)
    end do
    do species = 2, matter%scalars
      !GCC$ ivdep
      do i = first, last
        content = crossing(i, matter%mass)*crossing(i, species)
        crossing(i, species) = merge(content, 0.0_wp, abs(crossing(i, volumes)) > round_off)
      end do
    end do
  end subroutine weigh

  !> The new state of a `span` of the row after element `row`. Cell i has the faces `lower(i - back)` and `upper(i)`.
  pure subroutine take_up(matter, row, span, back, lower, upper, work, fields)
    type(phase), intent(in) :: matter
    integer, intent(in) :: row, span(2), back
    real(wp), contiguous, intent(in) :: lower(0:, :), upper(0:, :)
    real(wp), contiguous, intent(inout) :: work(:, :), fields(:, :)
    ! In a cell that is emptied, round-off must not be divided by nothing. Nor may a trace of debt amplify an inflow.
    real(wp), parameter :: least_part = 1.0e-4_wp
    integer, parameter :: wanted = 1, present = 2, gained = 3, per_mass = 4
    real(wp) :: below, above
    integer :: i, m, species

    call enthalpy_row(matter, fields, row + span(1) - 1, work(span(1):span(2), present))
    !GCC$ ivdep
    do i = span(1), span(2)
      m = row + i
      below = lower(i - back, matter%mass)
      above = upper(i, matter%mass)
      work(i, gained) = below - above
      fields(m, matter%mass) = fields(m, matter%mass) + (below - above)
      work(i, per_mass) = 1/max(max(fields(m, matter%mass), least), &
                                max(least_part*(abs(below) + abs(above)), max(below, 0.0_wp) - min(above, 0.0_wp)))
      work(i, wanted) = work(i, present) &
                        + (lower(i - back, heat) - upper(i, heat) - (below - above)*work(i, present))*work(i, per_mass)
    end do
    do species = 2, matter%scalars
      !GCC$ ivdep
      do i = span(1), span(2)
        m = row + i
        fields(m, species) = fields(m, species) + (lower(i - back, species) - upper(i, species) &
                                                   - work(i, gained)*fields(m, species))*work(i, per_mass)
      end do
    end do
    if (.not. matter%heated) return
    associate (first => span(1), last => span(2))
      call reach_enthalpy(matter, row + first - 1, work(first:last, wanted), work(first:last, present), &
                          work(first:last, gained), work(first:last, per_mass), fields)
    end associate
  end subroutine take_up

  !> Gives the cells after element `start` the temperature at which they have the `wanted` enthalpy, by Chebyshev's
  !> method. `present` is their enthalpy before the species changed.
  pure subroutine reach_enthalpy(matter, start, wanted, present, capacity, slope, fields)
    type(phase), intent(in) :: matter
    integer, intent(in) :: start
    real(wp), contiguous, intent(in) :: wanted(:)
    real(wp), contiguous, intent(inout) :: present(:), capacity(:), slope(:), fields(:, :)
    ! A step over which c_p changes by this part errs by the square of it.
    real(wp), parameter :: small_change = 2.0e-4_wp
    integer, parameter :: most_steps = 6
    real(wp) :: change, largest, inverse
    integer :: step, i

    slope = 0
    do step = 1, most_steps
      if (step > 1 .or. any(matter%has_term(:, 2:, enthalpy_law))) call enthalpy_row(matter, fields, start, present)
      call property_row(matter, heat_capacity_law, fields, start, capacity)
      if (matter%heat_capacity_growth > 0) call property_row(matter, heat_capacity_slope_law, fields, start, slope)
      largest = 0
      !$omp simd reduction(max: largest)
      do i = 1, size(wanted)
        inverse = 1/capacity(i)
        change = (wanted(i) - present(i))*inverse
        fields(start + i, heat) = fields(start + i, heat) + warming(change, slope(i)*inverse)
        largest = max(largest, abs(change))
      end do
      if (largest*matter%heat_capacity_growth < small_change) exit
    end do
  end subroutine reach_enthalpy

end module transport
