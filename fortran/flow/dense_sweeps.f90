!> The momentum of the denser phase's excess mass, carried by the interface's own fluxes (Rudman 1998).
!>
!> A face's control volume has the means of its two cells' fluxes. See `dense_momentum`.
module dense_sweeps
  use blocks, only: any_positive, batch, chunk, lanes, listed_lanes, next_axis, strides
  use caches, only: prefetch_cells
  use distances, only: distance_column, fraction_column
  use kinds, only: wp
  use selection, only: if_positive
  use sweeps, only: sweep, sweep_of
  implicit none (type, external)
  private
  public :: carry_velocity

  !> A face with less of the dense phase keeps its velocity.
  real(wp), parameter :: negligible = 1.0e-12_wp
  !> A flux counts as at least this part of its donor, so that wetting a face dissipates alike at any short step.
  real(wp), parameter :: least_part = 0.05_wp
  !> The bound on the receiver's weight is a root, which turns linear below this, where it would magnify round-off.
  real(wp), parameter :: linear_below = 0.01_wp

  !> A sweep as the faces of one component see it. It runs along `step`, and their second cell is a stride `next` on.
  type :: view
    integer :: step, next
    real(wp) :: sense, courant, drift, upwinding
  end type view

contains

  !> One sweep of the carried velocity u, v and w, before the fraction moves.
  !>
  !> The divergence correction of liquid cells brings the sweeps' own `velocity` with it. As that is the same in
  !> every sweep of a step, the corrections cancel and momentum is conserved.
  subroutine carry_velocity(cells, motion, listed, geometry, flux, velocity, sense, quick, u, v, w)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: motion(:), geometry(:, :), flux(:), velocity(:, :)
    real(wp), intent(in) :: sense
    logical, intent(in) :: quick
    real(wp), contiguous, intent(inout) :: u(:), v(:), w(:)
    type(sweep) :: pass
    ! The cells that move, from the start of their chunk on, and their new velocities.
    integer, allocatable :: moved(:, :), counts(:)
    real(wp), allocatable :: values(:, :, :)
    integer :: stride(3), part, n

    pass = sweep_of(motion)
    stride = strides(cells)*[1, 2 - next_axis(cells), 1]
    allocate (counts(0:(size(listed) + chunk - 1)/chunk - 1))
    allocate (moved(chunk + lanes, 0:size(counts) - 1), values(chunk + lanes, 3, 0:size(counts) - 1))
    !$omp parallel
    !$omp do schedule(dynamic)
    do part = 0, size(counts) - 1
      counts(part) = 0
      do n = part*chunk + 1, min((part + 1)*chunk, size(listed)), batch
        call fetch(n)
        call carry_cells(listed(n:min(n + batch - 1, size(listed))), counts(part), moved(:, part), values(:, :, part))
      end do
    end do
    !$omp do schedule(dynamic)
    do part = 0, size(counts) - 1
      do n = 1, counts(part)
        u(moved(n, part)) = values(n, 1, part)
        if (cells(2) > 1) v(moved(n, part)) = values(n, 2, part)
        w(moved(n, part)) = values(n, 3, part)
      end do
    end do
    !$omp end parallel

  contains

    pure subroutine fetch(first)
      integer, intent(in) :: first

      call prefetch_cells(listed, first, stride(3), geometry(:, distance_column), flux, velocity(:, pass%axis))
      call prefetch_cells(listed, first, 2*stride(pass%axis) + stride(3), geometry(:, fraction_column))
      call prefetch_cells(listed, first, 2*stride(pass%axis), u, v, w)
      call prefetch_cells(listed, first, 0, velocity(:, 1 + modulo(pass%axis, 3)), &
                          velocity(:, 1 + modulo(pass%axis + 1, 3)))
    end subroutine fetch

    pure subroutine carry_cells(own, count, moved, values)
      integer, contiguous, intent(in) :: own(:)
      integer, intent(inout) :: count, moved(chunk + lanes)
      real(wp), intent(inout) :: values(chunk + lanes, 3)
      type(view) :: seen
      integer :: n, m, found, component, plane, lane

      seen = view(stride(pass%axis), 0, sense, pass%courant, 0, merge(1/3.0_wp, 0.0_wp, quick))
      n = 1
      do while (n <= size(own))
        m = own(n)
        found = listed_lanes(own, n)
        n = n + found
        if (sense > 0 .and. .not. is_wet(m, seen%step, stride, flux, geometry(:, distance_column))) cycle
        do component = 1, 3, next_axis(cells)
          seen%next = stride(component)
          if (sense < 0) then
            plane = (m - 1)/stride(3) + 1
            seen%drift = (pass%drift(plane) + pass%drift(plane + component/3))/2
          end if
          associate (along => velocity(:, pass%axis), original => velocity(:, component), &
                     new => values(count + 1:count + lanes, component))
            if (component == 1) call carry_lanes(seen, m, geometry, flux, along, original, u, new)
            if (component == 2) call carry_lanes(seen, m, geometry, flux, along, original, v, new)
            if (component == 3) call carry_lanes(seen, m, geometry, flux, along, original, w, new)
          end associate
        end do
        moved(count + 1:count + lanes) = [(m + lane, lane=0, lanes - 1)]
        count = count + found
      end do
    end subroutine carry_cells

  end subroutine carry_velocity

  !> Whether a sweep along `step` brings liquid to, or takes it from, any upper face of the lanes from cell m on.
  pure logical function is_wet(m, step, stride, flux, distance)
    integer, intent(in) :: m, step, stride(3)
    real(wp), contiguous, intent(in) :: flux(:), distance(:)
    real(wp) :: found(lanes)
    integer :: lane

    !GCC$ unroll 1
    do lane = 1, lanes
      associate (cell => m + lane - 1)
        found(lane) = max(at(cell), at(cell + 1), at(cell + stride(2)), at(cell + stride(3)))
      end associate
    end do
    is_wet = any_positive(found)

  contains

    pure real(wp) function at(cell)
      integer, value, intent(in) :: cell

      at = max(abs(flux(cell)) + abs(flux(cell - step)), distance(cell))
    end function at

  end function is_wet

  pure subroutine carry_lanes(seen, first, geometry, flux, velocity, original, carried, new)
    type(view), value, intent(in) :: seen
    integer, value, intent(in) :: first
    real(wp), contiguous, intent(in) :: geometry(:, :), flux(:), velocity(:), original(:), carried(:)
    real(wp), intent(out) :: new(lanes)
    real(wp) :: base, lower, upper, dilation, after, gain
    integer :: lane, m, step, next

    base = (1 - seen%sense)/2
    step = seen%step
    next = seen%next
    !GCC$ ivdep
    !GCC$ unroll 1
    do lane = 1, lanes
      m = first + lane - 1
      lower = crossing(m - step)
      upper = crossing(m)
      dilation = (divergence(m) + divergence(m + next))/2
      ! The other bounds act only across the shear-periodic boundary, where the ghost fluxes are interpolated.
      after = max(share(m) + lower - upper + dilation, abs(dilation), max(lower, -upper)/2)
      gain = brought(dilation, original(m) - carried(m)) + brought(lower, on_face(m - step, lower) - carried(m)) &
             - brought(upper, on_face(m, upper) - carried(m))
      new(lane) = carried(m) + if_positive(negligible - after, 0.0_wp, gain/max(after, negligible))
    end do

  contains

    !> The dense phase's volume through the upper side of the control volume of `face`.
    pure real(wp) function crossing(face)
      integer, value, intent(in) :: face

      crossing = seen%sense/2*(flux(face) + flux(face + next)) &
                 + base*seen%courant/2*(velocity(face) + velocity(face + next)) + seen%drift
    end function crossing

    pure real(wp) function share(face)
      integer, value, intent(in) :: face

      share = max(base + seen%sense/2*(geometry(face, fraction_column) + geometry(face + next, fraction_column)), &
                  0.0_wp)
    end function share

    pure real(wp) function divergence(cell)
      integer, value, intent(in) :: cell

      divergence = (base + if_positive(geometry(cell, distance_column), seen%sense, 0.0_wp)) &
                   *seen%courant*(velocity(cell) - velocity(cell - step))
    end function divergence

    !> The velocity that `flow` takes across that side.
    pure real(wp) function on_face(face, flow)
      integer, value, intent(in) :: face
      real(wp), value, intent(in) :: flow

      on_face = carried_velocity(abs(flow), seen%upwinding, &
                                 if_positive(flow, share(face - step), share(face + 2*step)), &
                                 max(if_positive(flow, share(face), share(face + step)), negligible), &
                                 if_positive(flow, share(face + step), share(face)), &
                                 if_positive(flow, carried(face - step), carried(face + 2*step)), &
                                 if_positive(flow, carried(face), carried(face + step)), &
                                 if_positive(flow, carried(face + step), carried(face)))
    end function on_face

  end subroutine carry_lanes

  !> What a `volume` takes from the donor, given the shares and velocities of the face upstream, its own and the
  !> receiver's.
  !>
  !> Within the phase this is QUICKEST (Leonard 1979), or Lax-Wendroff without `upwinding`. Among faces of unlike mass
  !> it is central, since upwinding would lock the light phase to the dense one. The receiver's velocity counts only as
  !> far as that makes no kinetic energy, so a donor that is emptied, or that wets a dry face, looks upstream.
  pure real(wp) function carried_velocity(volume, upwinding, upstream, own, receiver, of_upstream, of_donor, &
                                          of_receiver)
    real(wp), value, intent(in) :: volume, upwinding, upstream, own, receiver, of_upstream, of_donor, of_receiver
    real(wp) :: inverse, leaving, central, room, neutral, towards, ahead, behind

    inverse = 1/own
    leaving = min(volume*inverse, 1.0_wp)
    central = (1 - leaving)/2
    ! The root of receiver/room gives the limit.
    room = receiver + max(volume, least_part*own)
    neutral = receiver*sqrt(2*(1 + linear_below)*central)
    towards = min(central, neutral/(neutral + sqrt(room*(receiver + linear_below*room))))
    ahead = of_receiver - of_donor
    behind = of_donor - of_upstream
    carried_velocity = of_donor + towards*ahead + (central - towards)*min(upstream*inverse, 1.0_wp)*behind &
                       - upwinding*central*(1 + leaving)*(ahead - behind) &
                       *(min(upstream, own, receiver)/max(upstream, own, receiver))
  end function carried_velocity

  !> Nothing without a `volume`, whatever another stage has left in the velocities.
  pure real(wp) function brought(volume, difference)
    real(wp), value, intent(in) :: volume, difference

    brought = if_positive(abs(volume), volume*difference, 0.0_wp)
  end function brought

end module dense_sweeps
