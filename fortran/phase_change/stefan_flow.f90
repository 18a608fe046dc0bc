!> The Stefan flow next to the interface, kept apart from the velocity that the momentum equation advances.
!>
!> The gas that a cell has no room for is passed down the distance function, and released where no liquid is left.
!> The volume through a face is outflow(nearer cell) times its aperture and the drop in distance. What remains of the
!> velocity has no jump, is divergence-free around the liquid, and so can carry the interface.
!> A value on a face is positive towards its upper cell; see `band_rows`.
module stefan_flow
  use band_rows, only: below, face_axes, gas, liquid, upper_faces
  use blocks, only: batch, chunk
  use implicit_faces, only: implicit_part
  use kinds, only: least, wp
  use mixture, only: density_row, heat, phase, phase_of
  use planes, only: fraction_row, level_row
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: find_excess, find_spare, open_faces, find_passing, pass_outwards, add_volumes
  public :: find_kept, carry_contents, carry_enthalpy, sum_contents

  !> Cells pass on all of their excess down to the first of these distances, and none below the second.
  !> Down to that, all the neighbours of a cell are in the band.
  real(wp), parameter :: inner = -0.8_wp, outer = -1.5_wp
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

  !> The volume that each cell's gas needs beyond its `room`, and beyond what the velocity is `bound` to take from it.
  subroutine find_excess(distance, room, density, mass, gained, bound, excess)
    real(wp), contiguous, intent(in) :: distance(0:), room(0:), density(0:), mass(0:), gained(0:), bound(:)
    real(wp), contiguous, intent(inout) :: excess(0:)
    integer :: n

    excess(size(bound) + 1:) = 0
    !$omp parallel do schedule(static, chunk)
    do n = 1, size(bound)
      excess(n) = (mass(n) + gained(n))/density(n) - room(n) - if_positive(distance(n), 0.0_wp, bound(n))
    end do
  end subroutine find_excess

  !> The volume of gas that a cell may lose to a face, or to its interface. It binds only where the cell lacks much of
  !> the gas that its `room` should hold, as in a crevice that no flow refills. A debt would be paid at any composition.
  subroutine find_spare(room, density, mass, spare)
    real(wp), contiguous, intent(in) :: room(:), density(:), mass(:)
    real(wp), contiguous, intent(out) :: spare(:)
    ! A cell lacks much if it has under half of its gas, and lacks this part of a cell's.
    real(wp), parameter :: most_lacking = 0.01_wp
    ! It then gives at most this part of its gas in each way. A sound cell may give so many cells'.
    real(wp), parameter :: starved = 0.125_wp, ample = 2
    real(wp) :: held, health
    integer :: n

    !$omp parallel do simd private(held, health) schedule(static, chunk)
    do n = 1, size(spare)
      held = mass(n)/max(density(n), least)
      health = max(2*held/max(room(n), least) - 1, 1 - (room(n) - held)*(1/most_lacking))
      spare(n) = starved*max(held, 0.0_wp) + ample*min(max(health, 0.0_wp), 1.0_wp)
    end do
  end subroutine find_spare

  !> `slopes` are each face's aperture times its drop in distance, and `volumes` what the `slips` of `gas_slip` move
  !> through it. Gas cannot slide over a cell in a step.
  subroutine open_faces(neighbours, apertures, plane, slips, slopes, volumes)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), plane(:, 0:), slips(:, 0:)
    real(wp), contiguous, intent(inout) :: slopes(:, 0:), volumes(:, 0:)
    real(wp) :: room
    integer :: a, b, face

    !$omp parallel do private(b, room) schedule(static, chunk)
    do a = 1, ubound(plane, 2)
      !GCC$ unroll 4
      do face = 1, upper_faces
        b = neighbours(face, a)
        slopes(face, a) = apertures(face, a, gas)*(plane(level_row, a) - plane(level_row, b))
        room = min(most_slid*(1 - max(plane(fraction_row, a), plane(fraction_row, b))), apertures(face, a, gas))
        volumes(face, a) = min(max((apertures(face, a, gas) + apertures(face, a, liquid))*slips(face_axes(face), a), &
                                   -room), room)
      end do
    end do
  end subroutine open_faces

  !> `passing` is each cell's outflow per volume of excess. The `excesses` are the `excess` with what the slip leaves in
  !> a cell, and without it. The first sweep gives their `outflows`.
  subroutine find_passing(neighbours, apertures, plane, slopes, volumes, excess, passing, excesses, outflows)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), plane(:, 0:), slopes(:, 0:), volumes(:, 0:), excess(0:)
    real(wp), contiguous, intent(inout) :: passing(0:), excesses(:, 0:), outflows(:, 0:)
    real(wp) :: openings, drops, left
    integer :: row, face, lower

    !$omp parallel do private(openings, drops, left, lower) schedule(static, chunk)
    do row = 1, ubound(plane, 2)
      openings = 0
      drops = 0
      left = 0
      do face = 1, upper_faces
        lower = neighbours(below + face, row)
        openings = openings + apertures(face, row, gas) + apertures(face, lower, gas)
        drops = drops + max(slopes(face, row), 0.0_wp) - min(slopes(face, lower), 0.0_wp)
        left = left + (volumes(face, lower) - volumes(face, row))
      end do
      passing(row) = min(max(plane(level_row, row) - outer, 0.0_wp)*(1/(inner - outer)), 1.0_wp)
      passing(row) = if_positive(openings, passing(row)/max(drops, valley*openings, least), 0.0_wp)
      excesses(:2, row) = excess(row) + [left, 0.0_wp]
      outflows(:2, row) = passing(row)*excesses(:2, row)
    end do
  end subroutine find_passing

  !> One Jacobi sweep over some `rows`, which moves both `excesses` one cell on. `room` is the gas's part of a cell.
  subroutine pass_outwards(rows, neighbours, slopes, room, passing, excesses, outflows, next)
    integer, contiguous, intent(in) :: rows(:), neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: slopes(:, 0:), room(0:), passing(0:), excesses(:, 0:), outflows(:, 0:)
    real(wp), contiguous, intent(inout) :: next(:, 0:)
    real(wp) :: volumes(2)
    integer :: n, row, face, upper, lower

    !$omp parallel do private(row, volumes, upper, lower) schedule(static, chunk)
    do n = 1, size(rows)
      row = rows(n)
      volumes = excesses(:2, row)
      !GCC$ unroll 4
      do face = 1, upper_faces
        upper = neighbours(face, row)
        lower = neighbours(below + face, row)
        if (face == upper_faces .and. upper + lower == 0) exit
        volumes = volumes + limited(max(-slopes(face, row), 0.0_wp)*outflows(:2, upper), room(row), room(upper)) &
                  + limited(max(slopes(face, lower), 0.0_wp)*outflows(:2, lower), room(row), room(lower))
      end do
      next(:2, row) = passing(row)*volumes
    end do
  end subroutine pass_outwards

  elemental real(wp) function limited(volume, room, other)
    real(wp), value, intent(in) :: volume, room, other

    limited = min(max(volume, -most_passed*max(room, other)), most_passed*max(room, other))
  end function limited

  !> Adds the Stefan flow to the faces' `volumes`, as far as their donors can `spare` them.
  subroutine add_volumes(neighbours, slopes, room, spare, outflows, volumes)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: slopes(:, 0:), room(0:), spare(0:), outflows(:, 0:)
    real(wp), contiguous, intent(inout) :: volumes(:, 0:)
    integer :: a, b, face

    !$omp parallel do private(b) schedule(static, chunk)
    do a = 1, ubound(room, 1)
      do face = 1, upper_faces
        b = neighbours(face, a)
        volumes(face, a) = volumes(face, a) &
                           + limited(slopes(face, a)*if_positive(slopes(face, a), outflows(1, a), outflows(1, b)), &
                                     room(a), room(b))
        volumes(face, a) = if_positive(real(b, wp), min(max(volumes(face, a), -spare(b)), spare(a)), volumes(face, a))
      end do
    end do
  end subroutine add_volumes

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

end module stefan_flow
