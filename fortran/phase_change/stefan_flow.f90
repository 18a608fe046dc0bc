!> The Stefan flow next to the interface, kept apart from the velocity that the momentum equation advances.
!>
!> The gas that a cell has no room for is passed down the distance function, and released where no liquid is left.
!> The volume through a face is outflow(nearer cell) times its aperture and the drop in distance. What remains of the
!> velocity has no jump, is divergence-free around the liquid, and so can carry the interface.
!> A value on a face is positive towards its upper cell; see `band_rows`.
module stefan_flow
  use band_rows, only: below, face_axes, gas, liquid, upper_faces
  use blocks, only: chunk
  use kinds, only: least, wp
  use planes, only: fraction_row, level_row
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: find_excess, find_spare, open_faces, find_passing, pass_outwards, add_volumes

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

end module stefan_flow
