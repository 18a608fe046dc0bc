!> Convection of a phase's mass, enthalpy and species in flux form, on the sweeps of the liquid fraction.
!>
!> The liquid's volume through a face is the sweep's `flux`, and the gas has the rest of courant*velocity + drift(k).
!> That volume carries the mean state of the slab that it was, with the density and the enthalpy of that state.
!> Contents have a column for each scalar, and then one for the mass.
module transport
  use blocks, only: ghosts, joint_span, phase_span, row_start, strides
  use enthalpy_laws, only: carrier_of, curve, enthalpy_at, enthalpy_row, has_contrast, is_reached, reach_enthalpy, &
                           species_enthalpy, warm_carrier
  use caches, only: prefetch
  use kinds, only: least, wp
  use mixture, only: density_row, heat, phase, phase_of
  use quartic_slabs, only: limit_components, slab_means
  use selection, only: if_positive
  use sweeps, only: seam_flux, seam_velocity, sweep, sweep_of
  implicit none (type, external)
  private
  public :: find_leaving, sweep_phase

  !> The slices of a sweep along z advance together in such tiles, as memory is read faster in long runs.
  integer, parameter :: slices_in_tile = 8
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
  !> the interface give the `slabs` of `find_slabs`, whose rows lie between the `ends`.
  subroutine find_leaving(cells, motion, wet, ends, slabs, flux, velocity, laws, fields, leaving)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :), ends(:, 0:, :)
    real(wp), contiguous, intent(in) :: motion(:), slabs(:, :, :), flux(:), velocity(:), laws(:), fields(:, :)
    real(wp), contiguous, intent(out) :: leaving(:, :, :, :)
    type(phase) :: matter
    type(sweep) :: pass
    type(face_row) :: faces
    real(wp) :: crossing(0:cells(1), size(fields, 2) + face_work)
    integer :: side, at, a, b

    matter = phase_of(laws)
    pass = sweep_of(motion)
    !$omp parallel do collapse(2) private(at, faces, crossing)
    do side = 1, 2
      do b = 1, size(leaving, 2)
        at = merge(0, cells(pass%axis), side == 1)
        leaving(:, b, :, side) = 0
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
  !> Unless it has one row, `mass_flux` returns the velocity at which gas of the density `noting(1)` would move as much
  !> mass, with the liquid's volume counted as such gas. Its earlier value keeps the weight `noting(2)`.
  subroutine sweep_phase(cells, motion, wet, ends, slabs, flux, velocity, laws, entering, noting, mass_flux, fields)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :), ends(:, 0:, :)
    real(wp), contiguous, intent(in) :: motion(:), slabs(:, :, :), flux(:), velocity(:), laws(:)
    real(wp), contiguous, intent(in) :: entering(:, :, :, :)
    real(wp), intent(in) :: noting(2)
    real(wp), contiguous, intent(inout) :: mass_flux(:, :), fields(:, :)
    type(phase) :: matter
    type(sweep) :: pass
    integer :: stride(3), nx, rows, slices, tile, start, across

    matter = phase_of(laws)
    pass = sweep_of(motion)
    stride = strides(cells)
    nx = cells(1)
    across = merge(0, 1, pass%axis == 1)
    rows = cells(max(pass%axis, 2))
    slices = cells(5 - max(pass%axis, 2))
    tile = merge(slices_in_tile, 1, pass%axis == 3 .or. rows == 1)
    !$omp parallel do schedule(dynamic)
    do start = 1, slices, tile
      call sweep_tile(start, min(start + tile - 1, slices), mass_flux, fields)
    end do

  contains

    pure subroutine sweep_tile(first, last, mass_flux, fields)
      integer, intent(in) :: first, last
      real(wp), contiguous, intent(inout) :: mass_flux(:, :), fields(:, :)
      ! The upper faces of the last four rows of each slice.
      real(wp) :: crossing(0:nx, matter%mass + face_work, 0:3*across, first:last), work(nx, cell_work)
      integer :: at(2), span(2), slice, n

      ! A row changes once the last face that reads it is known.
      do n = 1 - across, rows + 2*across
        do slice = first, last
          at = place(slice, n)
          span = phase_span(cells, matter%sense, wet(:, min(max(at(1), 1), cells(2)), min(max(at(2), 1), cells(3))))
          if (span(2) >= span(1)) call fetch_faces(row_start(cells, at(1) + 1, at(2)) + span(1) - 1, span(2) - span(1))
          if (n <= rows) call cross(slice, n, fields, crossing(:, :, modulo(n*across, 4), slice))
          if (n <= rows .and. size(mass_flux, 1) > 1) then
            call note_mass(place(slice, n), crossing(:, matter%mass, modulo(n*across, 4), slice), mass_flux)
          end if
          if (n <= 2*across) cycle
          at = place(slice, n - 2*across)
          span = phase_span(cells, matter%sense, wet(:, at(1), at(2)))
          if (span(2) < span(1)) cycle
          call fetch_cells(row_start(cells, at(1) + 1, at(2)) + span(1) - 1, span(2) - span(1))
          call take_up(matter, row_start(cells, at(1), at(2)), span, 1 - across, &
                       crossing(:, :, modulo((n - 3)*across, 4), slice), &
                       crossing(:, :, modulo((n - 2)*across, 4), slice), work, fields)
        end do
      end do
    end subroutine sweep_tile

    !> What the faces, and then the cells, need of so many elements of the next row, and no row before it has.
    pure subroutine fetch_faces(row, count)
      integer, intent(in) :: row, count
      integer :: scalar

      do scalar = 1, matter%scalars
        call prefetch(fields(:, scalar), row + 3*across*stride(pass%axis), count)
      end do
      call prefetch(velocity, row, count)
      call prefetch(flux, row, count)
    end subroutine fetch_faces

    pure subroutine fetch_cells(row, count)
      integer, intent(in) :: row, count

      call prefetch(fields(:, matter%mass), row, count)
      call prefetch(mass_flux(:, min(pass%axis, size(mass_flux, 2))), row + 2*across*stride(pass%axis), count)
      if (pass%axis == 1) call prefetch(mass_flux(:, size(mass_flux, 2)), row, count)
    end subroutine fetch_cells

    !> The j and k of a row of a slice.
    pure function place(slice, n)
      integer, intent(in) :: slice, n
      integer :: place(2)

      place = merge([slice, n], [n, slice], pass%axis == 3)
    end function place

    pure subroutine cross(slice, n, fields, contents)
      integer, intent(in) :: slice, n
      real(wp), contiguous, intent(in) :: fields(:, :)
      real(wp), contiguous, intent(inout) :: contents(0:, :)
      type(face_row) :: faces
      integer :: at(2), side

      at = place(slice, n)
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
      real(wp), contiguous, intent(inout) :: mass_flux(:, :)
      integer :: first, last, on_seam

      first = row_start(cells, at(1), at(2)) + across
      last = first + nx - across
      associate (own => mass_flux(first:last, pass%axis), kept => noting(2), drift => pass%drift(at(2) + ghosts))
        if (abs(drift) > 0) then
          call leave_out_drift(size(own), pass%courant, drift, 1/noting(1), masses, flux(first:), velocity(first:), &
                               mass_flux(first:, size(mass_flux, 2)), own)
        else
          call add_masses(size(own), kept, (1 - kept)/pass%courant, 1/noting(1), masses(across:), flux(first:), own)
        end if
        if (at(2) + ghosts /= pass%seam_plane) return
        ! The momentum crosses the shear-periodic boundary with the velocity itself.
        on_seam = modulo(first, product(cells(:2) + 2*ghosts))
        own = own + (1 - kept)*(velocity(first:last) - pass%seam(on_seam:on_seam + last - first, seam_velocity))
      end associate
    end subroutine note_mass

  end subroutine sweep_phase

  pure subroutine add_masses(count, kept, scale, per_density, masses, volumes, total)
    integer, intent(in) :: count
    real(wp), value, intent(in) :: kept, scale, per_density
    real(wp), intent(in) :: masses(count), volumes(count)
    real(wp), intent(inout) :: total(count)

    if (kept > 0) then
      total = kept*total + (masses*per_density + volumes)*scale
    else
      total = (masses*per_density + volumes)*scale
    end if
  end subroutine add_masses

  !> The shear map carries the momentum of the mean flow's share of a slab. That has the slab's density, or that of
  !> the cells' `inertia` if the slab is too thin to tell.
  pure subroutine leave_out_drift(count, courant, drift, per_density, masses, volumes, velocity, inertia, total)
    integer, intent(in) :: count
    real(wp), value, intent(in) :: courant, drift, per_density
    real(wp), intent(in) :: masses(count), volumes(count), velocity(count), inertia(count + 1)
    real(wp), intent(out) :: total(count)
    real(wp), parameter :: thin = 0.02_wp
    real(wp) :: mass, width
    integer :: i

    do i = 1, count
      mass = masses(i)*per_density + volumes(i)
      width = courant*velocity(i) + drift
      total(i) = (mass - drift*(mass*width + thin**2/2*(inertia(i) + inertia(i + 1)))/(width**2 + thin**2))*(1/courant)
    end do
  end subroutine leave_out_drift

  !> The contents that the block's own cells send through a row of `faces`, which shrinks to those that the phase can
  !> reach. What enters the block is its donor's to find.
  pure subroutine find_crossing(cells, pass, matter, faces, wet, ends, slabs, flux, velocity, fields, crossing)
    integer, intent(in) :: cells(3)
    type(sweep), intent(in) :: pass
    type(phase), intent(in) :: matter
    type(face_row), intent(inout) :: faces
    integer, contiguous, intent(in) :: wet(:, :, :), ends(:, 0:, :)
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
      do slab = ends(1, row/stride(2), side) + 1, ends(2, row/stride(2), side)
        i = int(slabs(matter%mass + 1, slab, side)) - row
        if (i < first .or. i > last) cycle
        do scalar = 1, matter%scalars
          crossing(i, scalar) = slabs(scalar, slab, side)
        end do
        crossing(i, volumes) = crossing(i, volumes)*slabs(matter%mass, slab, side)
      end do
    end do
    call weigh(matter, first, last, crossing)

  contains

    !> The phase's volumes, and the mean states of the slabs. The row starts after element `start` of these two.
    pure subroutine find_volumes(velocity, flux, start, crossing)
      real(wp), contiguous, intent(in) :: velocity(:), flux(:)
      integer, intent(in) :: start
      real(wp), contiguous, intent(inout) :: crossing(0:, :)
      integer :: i

      call slab_means(row + first, step, pass%limited, [pass%courant, pass%drift(faces%k + ghosts)], &
                      velocity(start + first:), fields, first, &
                      crossing(first:last, volumes), crossing(:, :matter%scalars))
      if (matter%sense > 0 .and. matter%components > 1) then
        call limit_components(row + first, step, crossing(first:last, volumes), fields(:, 2:matter%components + 1), &
                              crossing(first:last, 2:matter%components + 1))
      end if
      !GCC$ ivdep
      do i = near(1), near(2)
        crossing(i, volumes) = (1 - matter%sense)/2*crossing(i, volumes) + matter%sense*flux(start + i)
      end do
    end subroutine find_volumes

  end subroutine find_crossing

  !> Turns the states of the volumes into their contents.
  pure subroutine weigh(matter, first, last, crossing)
    type(phase), intent(in) :: matter
    integer, intent(in) :: first, last
    real(wp), contiguous, intent(inout) :: crossing(0:, :)
    type(curve) :: carrier
    real(wp) :: gas_law(3), mass, enthalpy, passes
    integer :: i, species, volumes, contrast
    logical :: contrasts, binary

    volumes = matter%mass + 1
    contrast = matter%mass + 2
    carrier = carrier_of(matter)
    contrasts = has_contrast(matter)
    if (contrasts) call species_enthalpy(matter, crossing(:, :matter%scalars), first, crossing(first:last, contrast))
    ! An ideal gas with one vapour takes a single loop.
    binary = matter%density <= 0 .and. matter%scalars == 2
    gas_law = [matter%pressure_factor, matter%inert_moles, matter%extra_moles(matter%scalars)]
    if (.not. binary) call density_row(matter, crossing(:, :matter%scalars), first, crossing(first:last, matter%mass))
    ! A face that passes nothing may have a state from beyond the ghost cells that were filled.
    !GCC$ ivdep
    do i = first, last
      passes = abs(crossing(i, volumes)) - round_off
      if (binary) then
        mass = crossing(i, volumes)*(gas_law(1)/(crossing(i, heat)*(gas_law(2) + gas_law(3)*crossing(i, 2))))
        crossing(i, 2) = if_positive(passes, mass*crossing(i, 2), 0.0_wp)
      else
        mass = crossing(i, volumes)*crossing(i, matter%mass)
      end if
      enthalpy = enthalpy_at(carrier, crossing(i, heat))
      if (contrasts) enthalpy = enthalpy + crossing(i, contrast)
      crossing(i, matter%mass) = if_positive(passes, mass, 0.0_wp)
      crossing(i, heat) = if_positive(passes, mass*enthalpy, 0.0_wp)
    end do
    do species = 2, merge(0, matter%scalars, binary)
      !GCC$ ivdep
      do i = first, last
        crossing(i, species) = if_positive(abs(crossing(i, matter%mass)), &
                                           crossing(i, matter%mass)*crossing(i, species), 0.0_wp)
      end do
    end do
  end subroutine weigh

  !> The new state of a `span` of the row after element `row`. Cell i has the faces `lower(i - back)` and `upper(i)`.
  pure subroutine take_up(matter, row, span, back, lower, upper, work, fields)
    type(phase), intent(in) :: matter
    integer, intent(in) :: row, span(2), back
    real(wp), contiguous, intent(in) :: lower(0:, :), upper(0:, :)
    real(wp), contiguous, intent(inout) :: work(:, :), fields(:, :)
    ! The new enthalpy, the inverse of the new mass, and the part of that mass that the cell had before.
    integer, parameter :: wanted = 1, per_mass = 2, kept = 3
    type(curve) :: carrier
    real(wp) :: inverse, staying, enthalpy, largest
    integer :: i, m, species, first, last
    logical :: is_carrier

    first = span(1)
    last = span(2)
    largest = 0
    ! A phase whose enthalpy is its carrier's takes a single loop, with its first species.
    is_carrier = matter%heated .and. .not. has_contrast(matter)
    if (is_carrier) then
      carrier = carrier_of(matter)
      !GCC$ ivdep
      do i = first, last
        m = row + i
        call add_mass(lower(i - back, matter%mass), upper(i, matter%mass), fields(m, matter%mass), inverse, staying)
        if (matter%scalars >= 2) fields(m, 2) = staying*fields(m, 2) + (lower(i - back, 2) - upper(i, 2))*inverse
        enthalpy = (lower(i - back, heat) - upper(i, heat))*inverse
        call warm_carrier(carrier, staying, enthalpy, fields(m, heat), largest)
        work(i, wanted) = enthalpy
        if (matter%scalars > 2) work(i, per_mass) = inverse
        if (matter%scalars > 2) work(i, kept) = staying
      end do
    else
      call enthalpy_row(matter, fields, row + first - 1, work(first:last, wanted))
      !GCC$ ivdep
      do i = first, last
        call add_mass(lower(i - back, matter%mass), upper(i, matter%mass), fields(row + i, matter%mass), &
                      work(i, per_mass), work(i, kept))
        work(i, wanted) = work(i, kept)*work(i, wanted) + (lower(i - back, heat) - upper(i, heat))*work(i, per_mass)
      end do
    end if
    do species = merge(3, 2, is_carrier), matter%scalars
      !GCC$ ivdep
      do i = first, last
        fields(row + i, species) = work(i, kept)*fields(row + i, species) &
                                   + (lower(i - back, species) - upper(i, species))*work(i, per_mass)
      end do
    end do
    if (.not. matter%heated .or. (is_carrier .and. is_reached(matter, largest))) return
    call reach_enthalpy(matter, row + first - 1, work(first:last, wanted), .false., work(:, wanted + 1:), fields)
  end subroutine take_up

  !> What enters a cell from `below` and leaves it `above`. It returns the `inverse` of the new mass, and the part of
  !> that which the cell has `kept`.
  pure subroutine add_mass(below, above, mass, inverse, kept)
    real(wp), value, intent(in) :: below, above
    real(wp), intent(inout) :: mass
    real(wp), intent(out) :: inverse, kept
    ! In a cell that is emptied, round-off must not be divided by nothing. Nor may a trace of debt amplify an inflow.
    real(wp), parameter :: least_part = 1.0e-6_wp

    mass = mass + (below - above)
    inverse = 1/max(abs(mass), least + least_part*(abs(below) + abs(above)), max(below, 0.0_wp) - min(above, 0.0_wp))
    kept = 1 - (below - above)*inverse
  end subroutine add_mass

end module transport
