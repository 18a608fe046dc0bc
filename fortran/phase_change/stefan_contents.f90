!> The mass, the vapours and the enthalpy that the volumes of `stefan_flow` carry through the band's faces.
!>
!> A value on a face is positive towards its upper cell; see `band_rows`.
module stefan_contents
  use band_rows, only: below, upper_faces
  use blocks, only: batch, chunk
  use implicit_faces, only: implicit_part
  use kinds, only: least, wp
  use mixture, only: density_row, heat, phase, phase_of
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: find_kept, carry_contents, carry_enthalpy, sum_contents

  !> The part of a cell's new mass that its inflow may replace. The rest allows for unlike heat capacities.
  real(wp), parameter :: margin = 0.95_wp
  !> The row of `contents(:, face, row)` before those of the scalars.
  integer, parameter :: mass_row = 0

  !> Faces that the flow crosses, gathered so that their arithmetic vectorises. A side is the donor or the receiver.
  type :: crossings
    integer :: count
    !> The `kept` parts are those of the donor's mass and of the receiver's inflow. `capacity` is the greater c_p.
    real(wp) :: volume(batch), capacity(batch), room(batch, 2), kept(batch, 2)
    !> By scalar, and the first two by side before that.
    real(wp), allocatable :: values(:, :, :), enthalpies(:, :, :), driven(:, :), conductances(:, :), contents(:, :)
  end type crossings
  integer, parameter :: donor = 1, receiver = 2

contains

  !> `kept(:, row)` are the parts of its inflow and of its mass that a cell will hold at least, since the density on a
  !> face lies between its cells'.
  subroutine find_kept(neighbours, volumes, density, mass, gained, kept)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: volumes(:, 0:), density(0:), mass(0:), gained(0:)
    real(wp), contiguous, intent(inout) :: kept(:, 0:)
    real(wp) :: entering(2*upper_faces), beyond(2*upper_faces), held, taken
    integer :: row, face

    !$omp parallel do private(entering, beyond, held, taken) schedule(static, chunk)
    do row = 1, ubound(mass, 1)
      do face = 1, upper_faces
        entering(face) = -volumes(face, row)
        entering(below + face) = volumes(face, neighbours(below + face, row))
      end do
      beyond = density(neighbours(:, row))
      taken = sum(max(entering, 0.0_wp)*max(beyond, density(row)))
      held = mass(row) + gained(row) &
             + sum(entering*if_positive(entering, min(beyond, density(row)), max(beyond, density(row))))
      kept(:, row) = min(max(held/max([taken/margin, mass(row)], least), 0.0_wp), 1.0_wp)
    end do
  end subroutine find_kept

  !> The `contents` that the `volumes` take through each face. Diffusion has taken the cells to their `values`, by the
  !> differences of `driving`. `enthalpies` are those of `Laws` for these values.
  subroutine carry_contents(neighbours, volumes, kept, room, laws, conductances, specific, enthalpies, driving, &
                            values, contents)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: volumes(:, 0:), kept(:, 0:), room(0:), laws(:), conductances(:, 0:, :)
    real(wp), contiguous, intent(in) :: specific(0:, :), enthalpies(0:, :), driving(0:, :), values(0:, :)
    real(wp), contiguous, intent(inout) :: contents(mass_row:, :, 0:)
    type(phase) :: matter
    integer :: first

    matter = phase_of(laws)
    !$omp parallel do schedule(dynamic)
    do first = 1, ubound(room, 1), chunk
      call carry_rows(first, min(first + chunk - 1, ubound(room, 1)))
    end do

  contains

    subroutine carry_rows(first, last)
      integer, intent(in) :: first, last
      type(crossings) :: flow
      integer :: rows(upper_faces*chunk + 1), faces(upper_faces*chunk + 1), count, start, a, face, i, scalar

      contents(:, :, first:last) = 0
      count = 0
      do a = first, last
        do face = 1, upper_faces
          rows(count + 1) = a
          faces(count + 1) = face
          count = count + merge(0, 1, abs(volumes(face, a)) < least)
        end do
      end do
      allocate (flow%values(batch, 2, matter%scalars), flow%enthalpies(batch, 2, matter%scalars))
      allocate (flow%driven(batch, matter%scalars), flow%conductances(batch, matter%scalars))
      allocate (flow%contents(batch, mass_row:matter%scalars))
      do start = 0, count - 1, batch
        flow%count = min(batch, count - start)
        call gather_crossings(rows(start + 1:), faces(start + 1:), neighbours, volumes, kept, room, conductances, &
                              specific, enthalpies, driving, values, flow)
        call fill_crossings(matter, flow)
        do scalar = mass_row, matter%scalars
          do i = 1, flow%count
            contents(scalar, faces(start + i), rows(start + i)) = flow%contents(i, scalar)
          end do
        end do
      end do
    end subroutine carry_rows

  end subroutine carry_contents

  pure subroutine gather_crossings(rows, faces, neighbours, volumes, kept, room, conductances, specific, enthalpies, &
                                   driving, values, flow)
    integer, contiguous, intent(in) :: rows(:), faces(:), neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: volumes(:, 0:), kept(:, 0:), room(0:), conductances(:, 0:, :)
    real(wp), contiguous, intent(in) :: specific(0:, :), enthalpies(0:, :), driving(0:, :), values(0:, :)
    type(crossings), intent(inout) :: flow
    integer :: ends(2, batch), i, scalar

    !GCC$ novector
    do i = 1, flow%count
      flow%volume(i) = volumes(faces(i), rows(i))
      ends(donor, i) = neighbours(faces(i), rows(i))
      ends(receiver, i) = rows(i) + merge(1, 0, flow%volume(i) > 0)*(ends(donor, i) - rows(i))
      ends(donor, i) = ends(donor, i) + rows(i) - ends(receiver, i)
      flow%room(i, :) = room(ends(:, i))
      flow%kept(i, :) = [kept(2, ends(donor, i)), kept(1, ends(receiver, i))]
      flow%capacity(i) = max(specific(ends(donor, i), heat), specific(ends(receiver, i), heat))
    end do
    do scalar = 1, size(values, 2)
      !GCC$ novector
      do i = 1, flow%count
        flow%values(i, :2, scalar) = values(ends(:, i), scalar)
        flow%enthalpies(i, :2, scalar) = enthalpies(ends(:, i), scalar)
        flow%driven(i, scalar) = driving(ends(receiver, i), scalar) - driving(ends(donor, i), scalar)
        flow%conductances(i, scalar) = conductances(faces(i), rows(i), scalar)
      end do
    end do
  end subroutine gather_crossings

  pure subroutine fill_crossings(matter, flow)
    type(phase), intent(in) :: matter
    type(crossings), intent(inout) :: flow
    real(wp), dimension(batch) :: density, per_mass, per_room, weight
    real(wp) :: state(batch, matter%scalars), ends(batch, 2)
    integer :: scalar, side

    associate (n => flow%count, given => flow%values(:flow%count, donor, :), &
               met => flow%values(:flow%count, receiver, :))
      ! The heaviest state between the two cells'.
      state(:n, heat) = min(given(:, heat), met(:, heat))
      do scalar = 2, matter%scalars
        state(:n, scalar) = if_positive((given(:, scalar) - met(:, scalar))*matter%extra_moles(scalar), &
                                        met(:, scalar), &
                                        given(:, scalar))
      end do
      call density_row(matter, state, 0, density(:n))
      per_mass(:n) = flow%kept(:n, donor)/(abs(flow%volume(:n))*density(:n))
      per_room(:n) = 1/max(flow%room(:n, donor) + flow%room(:n, receiver), least)
      flow%conductances(:n, heat) = flow%conductances(:n, heat)/flow%capacity(:n)
      ! The enthalpies of the face's mixture at the two cells' temperatures. The last weight is the temperature's.
      ends(:n, :) = flow%enthalpies(:n, :, heat)
      do scalar = matter%scalars, heat, -1
        weight(:n) = receiver_weight(abs(flow%volume(:n))*per_room(:n), flow%room(:n, donor)*per_room(:n), &
                                     flow%kept(:n, receiver), per_mass(:n)*flow%conductances(:n, scalar), &
                                     flow%driven(:n, scalar), met(:, scalar) - given(:, scalar))
        ! The interface may have taken what diffusion brought, and a donor cannot give more of a vapour than it has.
        if (scalar /= heat) weight(:n) = min(weight(:n), 1 - flow%kept(:n, receiver) &
                                             + max(given(:, scalar), 0.0_wp)*flow%room(:n, donor)*flow%kept(:n, donor) &
                                             /max(abs(flow%volume(:n))*(met(:, scalar) - given(:, scalar)), least) &
                                             + if_positive(met(:, scalar) - given(:, scalar), 0.0_wp, 1.0_wp))
        state(:n, scalar) = given(:, scalar) + weight(:n)*(met(:, scalar) - given(:, scalar))
        do side = 1, merge(0, 2, scalar == heat)
          ends(:n, side) = ends(:n, side) &
                           + flow%enthalpies(:n, side, scalar)*(state(:n, scalar) - flow%values(:n, side, scalar))
        end do
      end do
      call density_row(matter, state, 0, density(:n))
      flow%contents(:n, mass_row) = flow%volume(:n)*density(:n)
      state(:n, heat) = ends(:n, donor) + weight(:n)*(ends(:n, receiver) - ends(:n, donor))
      do scalar = 1, matter%scalars
        flow%contents(:n, scalar) = flow%volume(:n)*density(:n)*state(:n, scalar)
      end do
    end associate
  end subroutine fill_crossings

  !> Adds the enthalpy that the diffusive fluxes of the species carry. It moves the temperature as a flow of their
  !> `excess` of specific heat would.
  subroutine carry_enthalpy(neighbours, room, mass, softness, conductances, specific, excess, enthalpies, &
                            driving, values, contents)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: room(0:), mass(0:), softness(0:), conductances(:, 0:, :), specific(0:, :)
    real(wp), contiguous, intent(in) :: excess(0:, :), enthalpies(0:, :), driving(0:, :), values(0:, :)
    real(wp), contiguous, intent(inout) :: contents(mass_row:, :, 0:)
    ! A cell may take such a flux through three faces.
    integer, parameter :: inlets = 3
    real(wp) :: parts(2), ends(2), flux, carried, along, weight
    integer :: a, b, face, species, from, to

    !$omp parallel do private(b, parts, ends, flux, carried, along, weight, from, to) schedule(static, chunk)
    do a = 1, ubound(room, 1)
      do face = 1, upper_faces
        b = neighbours(face, a)
        if (all(conductances(face, a, 2:) <= 0)) cycle
        parts = implicit_part([softness(a), softness(b)], [mass(a), mass(b)], [mass(b), mass(a)])
        carried = 0
        ends = 0
        do species = 2, size(values, 2)
          flux = conductances(face, a, species) &
                 *(driving(a, species) - driving(b, species) + parts(1)*(values(a, species) - driving(a, species)) &
                   - parts(2)*(values(b, species) - driving(b, species)))
          carried = carried + flux*(excess(a, species) + excess(b, species))/2
          ends = ends + flux*[enthalpies(a, species), enthalpies(b, species)]
        end do
        from = merge(a, b, carried > 0)
        to = a + b - from
        along = room(from)/max(room(a) + room(b), least)
        flux = max(abs(carried), least)
        weight = receiver_weight(along*flux/max(mass(from)*specific(from, heat), least), along, &
                                 min(max(mass(to), 0.0_wp)*specific(to, heat)/(inlets*flux), 1.0_wp), &
                                 conductances(face, a, heat)/flux, driving(to, heat) - driving(from, heat), &
                                 values(to, heat) - values(from, heat))
        if (from == b) weight = 1 - weight
        contents(heat, face, a) = contents(heat, face, a) + (ends(1) + weight*(ends(2) - ends(1)))
      end do
    end do
  end subroutine carry_enthalpy

  !> The receiver's weight in the value that a flow takes to it from the donor, which is less by the `rise`. The flow
  !> moves the part `moved` of both cells' gas, of which the donor has the part `along`.
  !>
  !> The value lies between theirs, and turns upwind as the flow empties the donor, as in the scheme of Lax and
  !> Wendroff. It undoes no more than the step's diffusion has done by the difference `driven`; `diffusion` is the
  !> conductance over what the flow carries. What passes right through the receiver, and is not `kept`, has the
  !> receiver's own value.
  elemental real(wp) function receiver_weight(moved, along, kept, diffusion, driven, rise)
    real(wp), value, intent(in) :: moved, along, kept, diffusion, driven, rise

    receiver_weight = 1 - kept + kept*max(min(diffusion, along) - moved, 0.0_wp) &
                      *min(max(driven*rise, 0.0_wp)/max(rise**2, least), 1.0_wp)
  end function receiver_weight

  !> Adds what the faces bring to each cell: `gained` mass, and `deferred` content beyond the cell's `values` and its
  !> `enthalpy`. It returns the faces' `masses` too.
  subroutine sum_contents(neighbours, contents, values, enthalpy, gained, deferred, masses)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: contents(mass_row:, :, 0:), values(0:, :), enthalpy(0:)
    real(wp), contiguous, intent(inout) :: gained(0:), deferred(0:, :), masses(:, 0:)
    real(wp) :: mass
    integer :: row, scalar

    !$omp parallel do private(mass) schedule(static, chunk)
    do row = 1, ubound(gained, 1)
      mass = entering(mass_row, row)
      gained(row) = gained(row) + mass
      deferred(row, heat) = deferred(row, heat) + (entering(heat, row) - mass*enthalpy(row))
      do scalar = 2, size(values, 2)
        deferred(row, scalar) = deferred(row, scalar) + (entering(scalar, row) - mass*values(row, scalar))
      end do
      masses(:upper_faces, row) = contents(mass_row, :upper_faces, row)
    end do

  contains

    pure real(wp) function entering(content, row)
      integer, intent(in) :: content, row
      integer :: face

      entering = 0
      do face = 1, upper_faces
        entering = entering + (contents(content, face, neighbours(below + face, row)) - contents(content, face, row))
      end do
    end function entering

  end subroutine sum_contents

end module stefan_contents
