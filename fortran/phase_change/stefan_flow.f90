!> The Stefan flow next to the interface, kept apart from the velocity that the momentum equation advances.
!>
!> The gas that a cell has no room for is passed down the distance function, and released where no liquid is left.
!> The volume through a face is outflow(nearer cell) times its aperture and the drop in distance. What remains of the
!> velocity has no jump, is divergence-free around the liquid, and so can carry the interface.
!> A value on a face is positive towards its upper cell; see `band_rows`.
module stefan_flow
  use band_rows, only: below, face_axes, gas, upper_faces
  use implicit_faces, only: implicit_part
  use kinds, only: least, wp
  use mixture, only: density_of, heat, phase, phase_of
  use planes, only: fraction_row, level_row
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: find_excess, open_faces, find_passing, pass_outwards, add_volumes
  public :: find_kept, carry_contents, carry_enthalpy, sum_contents

  !> Cells pass on all of their excess down to the first of these distances, and none below the second.
  real(wp), parameter :: inner = -1.3_wp, outer = -2.6_wp
  !> A face passes at most this part of its larger cell's gas, as up to three faces lead outwards.
  real(wp), parameter :: most_passed = 1/3.0_wp
  !> The slip through six faces cannot empty a cell.
  real(wp), parameter :: most_slid = 1/6.0_wp
  !> Between two droplets the distance has a valley, where the volume stays. That is where the drops out of a cell come
  !> to less than this part of its open faces.
  real(wp), parameter :: valley = 1/12.0_wp
  !> The part of a cell's new mass that its inflow may replace. The rest allows for unlike heat capacities.
  real(wp), parameter :: margin = 0.95_wp
  !> The row of `contents(:, face, row)` before those of the scalars.
  integer, parameter :: mass_row = 0

contains

  !> The volume that each cell's gas needs beyond its `room`, and beyond what the velocity is `bound` to take from it.
  pure subroutine find_excess(distance, room, density, mass, gained, bound, excess)
    real(wp), contiguous, intent(in) :: distance(0:), room(0:), density(0:), mass(0:), gained(0:), bound(:)
    real(wp), contiguous, intent(inout) :: excess(0:)
    integer :: n

    excess(size(bound) + 1:) = 0
    do n = 1, size(bound)
      excess(n) = (mass(n) + gained(n))/density(n) - room(n) - if_positive(distance(n), 0.0_wp, bound(n))
    end do
  end subroutine find_excess

  !> `slopes` are each face's aperture times its drop in distance, and `volumes` what the `slips` of `gas_slip` move
  !> through it. Gas cannot slide over a cell in a step.
  pure subroutine open_faces(neighbours, apertures, plane, slips, slopes, volumes)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), plane(:, 0:), slips(:, 0:)
    real(wp), contiguous, intent(inout) :: slopes(:, 0:), volumes(:, 0:)
    real(wp) :: room
    integer :: a, b, face

    do a = 1, ubound(plane, 2)
      do face = 1, upper_faces
        b = neighbours(face, a)
        slopes(face, a) = apertures(face, a, gas)*(plane(level_row, a) - plane(level_row, b))
        room = min(most_slid*(1 - max(plane(fraction_row, a), plane(fraction_row, b))), apertures(face, a, gas))
        volumes(face, a) = min(max(sum(apertures(face, a, :))*slips(face_axes(face), a), -room), room)
      end do
    end do
  end subroutine open_faces

  !> `passing` is each cell's outflow per volume of excess. What the slip leaves in a cell adds to its `excess`.
  pure subroutine find_passing(neighbours, apertures, plane, slopes, volumes, passing, excess)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), plane(:, 0:), slopes(:, 0:), volumes(:, 0:)
    real(wp), contiguous, intent(inout) :: passing(0:), excess(0:)
    real(wp) :: openings, drops
    integer :: row, face, lower

    do row = 1, ubound(plane, 2)
      openings = 0
      drops = 0
      do face = 1, upper_faces
        lower = neighbours(below + face, row)
        openings = openings + apertures(face, row, gas) + apertures(face, lower, gas)
        drops = drops + max(slopes(face, row), 0.0_wp) - min(slopes(face, lower), 0.0_wp)
        excess(row) = excess(row) + volumes(face, lower) - volumes(face, row)
      end do
      passing(row) = min(max(plane(level_row, row) - outer, 0.0_wp)/(inner - outer), 1.0_wp)
      passing(row) = if_positive(openings, passing(row)/max(drops, valley*openings, least), 0.0_wp)
    end do
  end subroutine find_passing

  !> One Jacobi sweep over some `rows`, which moves the `excess` volume one cell on. `room` is the gas's part of a cell.
  pure subroutine pass_outwards(rows, neighbours, slopes, room, passing, excess, outflow, next)
    integer, contiguous, intent(in) :: rows(:), neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: slopes(:, 0:), room(0:), passing(0:), excess(0:), outflow(0:)
    real(wp), contiguous, intent(inout) :: next(0:)
    real(wp) :: volume
    integer :: n, row, face, upper, lower

    do n = 1, size(rows)
      row = rows(n)
      volume = excess(row)
      do face = 1, merge(upper_faces, 3, neighbours(upper_faces, row) + neighbours(below + upper_faces, row) > 0)
        upper = neighbours(face, row)
        lower = neighbours(below + face, row)
        volume = volume + limited(max(-slopes(face, row), 0.0_wp)*outflow(upper), room(row), room(upper)) &
                 + limited(max(slopes(face, lower), 0.0_wp)*outflow(lower), room(row), room(lower))
      end do
      next(row) = passing(row)*volume
    end do
  end subroutine pass_outwards

  elemental real(wp) function limited(volume, room, other)
    real(wp), value, intent(in) :: volume, room, other

    limited = min(max(volume, -most_passed*max(room, other)), most_passed*max(room, other))
  end function limited

  !> Adds the Stefan flow to the faces' `volumes`.
  pure subroutine add_volumes(neighbours, slopes, room, outflow, volumes)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: slopes(:, 0:), room(0:), outflow(0:)
    real(wp), contiguous, intent(inout) :: volumes(:, 0:)
    integer :: a, b, face

    do a = 1, ubound(room, 1)
      do face = 1, upper_faces
        b = neighbours(face, a)
        volumes(face, a) = volumes(face, a) &
                           + limited(slopes(face, a)*if_positive(slopes(face, a), outflow(a), outflow(b)), room(a), &
                                     room(b))
      end do
    end do
  end subroutine add_volumes

  !> `kept(:, row)` are the parts of its inflow and of its mass that a cell will hold at least, since the density on a
  !> face lies between its cells'.
  pure subroutine find_kept(neighbours, volumes, density, mass, gained, kept)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: volumes(:, 0:), density(0:), mass(0:), gained(0:)
    real(wp), contiguous, intent(inout) :: kept(:, 0:)
    real(wp) :: entering(2*upper_faces), beyond(2*upper_faces), held, taken
    integer :: row, face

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
  pure subroutine carry_contents(neighbours, volumes, kept, room, laws, conductances, specific, enthalpies, driving, &
                                 values, contents)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: volumes(:, 0:), kept(:, 0:), room(0:), laws(:), conductances(:, 0:, :)
    real(wp), contiguous, intent(in) :: specific(0:, :), enthalpies(0:, :), driving(0:, :), values(0:, :)
    real(wp), contiguous, intent(inout) :: contents(mass_row:, :, 0:)
    type(phase) :: matter
    real(wp) :: state(size(values, 2)), volume, per_mass, per_room, mass, weight, ends(2)
    integer :: a, face, scalar, donor, receiver

    matter = phase_of(laws)
    do a = 1, ubound(room, 1)
      do face = 1, upper_faces
        volume = abs(volumes(face, a))
        if (volume < least) then
          contents(:, face, a) = 0
          cycle
        end if
        donor = merge(a, neighbours(face, a), volumes(face, a) > 0)
        receiver = a + neighbours(face, a) - donor
        ! The heaviest state between the two cells'.
        state(heat) = min(values(donor, heat), values(receiver, heat))
        do scalar = 2, size(state)
          state(scalar) = if_positive((values(donor, scalar) - values(receiver, scalar))*matter%extra_moles(scalar), &
                                      values(receiver, scalar), values(donor, scalar))
        end do
        per_mass = kept(2, donor)/(volume*density_of(matter, state))
        per_room = 1/max(room(donor) + room(receiver), least)
        ! The enthalpies of the face's mixture at the two cells' temperatures. The last weight is the temperature's.
        ends = [enthalpies(donor, heat), enthalpies(receiver, heat)]
        do scalar = size(state), heat, -1
          mass = per_mass*conductances(face, a, scalar)
          if (scalar == heat) mass = mass/max(specific(donor, heat), specific(receiver, heat))
          weight = receiver_weight(volume*per_room, room(donor)*per_room, kept(1, receiver), mass, &
                                   driving(receiver, scalar) - driving(donor, scalar), &
                                   values(receiver, scalar) - values(donor, scalar))
          state(scalar) = values(donor, scalar) + weight*(values(receiver, scalar) - values(donor, scalar))
          if (scalar == heat) exit
          ends(1) = ends(1) + enthalpies(donor, scalar)*(state(scalar) - values(donor, scalar))
          ends(2) = ends(2) + enthalpies(receiver, scalar)*(state(scalar) - values(receiver, scalar))
        end do
        mass = volumes(face, a)*density_of(matter, state)
        contents(mass_row, face, a) = mass
        contents(heat, face, a) = mass*(ends(1) + weight*(ends(2) - ends(1)))
        contents(2:, face, a) = mass*state(2:)
      end do
    end do
  end subroutine carry_contents

  !> Adds the enthalpy that the diffusive fluxes of the species carry. It moves the temperature as a flow of their
  !> `excess` of specific heat would.
  pure subroutine carry_enthalpy(neighbours, room, mass, softness, conductances, specific, excess, enthalpies, &
                                 driving, values, contents)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: room(0:), mass(0:), softness(0:), conductances(:, 0:, :), specific(0:, :)
    real(wp), contiguous, intent(in) :: excess(0:, :), enthalpies(0:, :), driving(0:, :), values(0:, :)
    real(wp), contiguous, intent(inout) :: contents(mass_row:, :, 0:)
    ! A cell may take such a flux through three faces.
    integer, parameter :: inlets = 3
    real(wp) :: parts(2), ends(2), flux, carried, along, weight
    integer :: a, b, face, species, donor, receiver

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
        donor = merge(a, b, carried > 0)
        receiver = a + b - donor
        along = room(donor)/max(room(a) + room(b), least)
        flux = max(abs(carried), least)
        weight = receiver_weight(along*flux/max(mass(donor)*specific(donor, heat), least), along, &
                                 min(max(mass(receiver), 0.0_wp)*specific(receiver, heat)/(inlets*flux), 1.0_wp), &
                                 conductances(face, a, heat)/flux, driving(receiver, heat) - driving(donor, heat), &
                                 values(receiver, heat) - values(donor, heat))
        if (donor == b) weight = 1 - weight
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
  pure real(wp) function receiver_weight(moved, along, kept, diffusion, driven, rise)
    real(wp), value, intent(in) :: moved, along, kept, diffusion, driven, rise

    receiver_weight = 1 - kept + kept*max(min(diffusion, along) - moved, 0.0_wp) &
                      *min(max(driven*rise, 0.0_wp)/max(rise**2, least), 1.0_wp)
  end function receiver_weight

  !> Adds what the faces bring to each cell: `gained` mass, and `deferred` content beyond the cell's `values` and its
  !> `enthalpy`.
  pure subroutine sum_contents(neighbours, contents, values, enthalpy, gained, deferred)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: contents(mass_row:, :, 0:), values(0:, :), enthalpy(0:)
    real(wp), contiguous, intent(inout) :: gained(0:), deferred(0:, :)
    real(wp) :: mass
    integer :: row, scalar

    do row = 1, ubound(gained, 1)
      mass = entering(mass_row)
      gained(row) = gained(row) + mass
      do scalar = 1, size(values, 2)
        deferred(row, scalar) = deferred(row, scalar) &
                                + (entering(scalar) - mass*merge(enthalpy(row), values(row, scalar), scalar == heat))
      end do
    end do

  contains

    pure real(wp) function entering(content)
      integer, intent(in) :: content
      integer :: face

      entering = 0
      do face = 1, upper_faces
        entering = entering + (contents(content, face, neighbours(below + face, row)) - contents(content, face, row))
      end do
    end function entering

  end subroutine sum_contents

end module stefan_flow
