!> The momentum of the denser phase's excess mass, carried by the interface's own fluxes (Rudman 1998).
!>
!> A face holds the mean of its two cells' shares of that phase, and its control volume has the means of their
!> fluxes. The distance has the sign `sense` in that phase, whose share is `base + sense*fraction`.
module dense_momentum
  use blocks, only: ghosts, lanes, listed_lanes, strides
  use selection, only: if_positive
  use sweeps, only: sweep, sweep_of
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: load_velocity, separate_parts, add_to_light_part, add_lead, carry_velocity, blend_velocity

  !> A face with less of the dense phase keeps its velocity.
  real(wp), parameter :: negligible = 1.0e-12_wp
  !> A flux counts as at least this part of its donor, so that wetting a face dissipates alike at any short step.
  real(wp), parameter :: least_part = 0.05_wp
  !> The bound on the receiver's weight is a root, which turns linear below this, where it would magnify round-off.
  real(wp), parameter :: linear_below = 0.01_wp

contains

  !> carried = velocity + kick + dt a, for one `component`. See `momentum` for the `acceleration`.
  !> The production -strain w is weighted by cells, so that the light phase's w does not push the dense one.
  pure subroutine load_velocity(cells, component, listed, velocity, impulses, acceleration, dt, strain, fraction, &
                                sense, carried)
    integer, intent(in) :: cells(3), component
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: velocity(:, :), impulses(:, :), acceleration(:, :), fraction(:)
    real(wp), intent(in) :: dt, strain, sense
    real(wp), contiguous, intent(inout) :: carried(:)
    real(wp) :: left, right, base
    integer :: stride(3), place(3), n, m, earlier

    base = (1 - sense)/2
    stride = strides(cells)
    place = 0
    earlier = -1
    do n = 1, size(listed)
      m = listed(n)
      place(1) = place(1) + 1
      if (m > earlier + 1) place = modulo((m - 1)/stride, cells + 2*ghosts) + 1 - ghosts + [0, cells(1), sum(cells(:2))]
      earlier = m
      carried(m) = velocity(m, component) + impulses(n, component) + dt*sum(acceleration(place, component))
      if (abs(strain) <= 0 .or. component > 1) cycle
      left = base + sense*fraction(m)
      right = base + sense*fraction(m + 1)
      carried(m) = carried(m) - strain*(left*(velocity(m, 3) + velocity(m - stride(3), 3)) &
                                        + right*(velocity(m + 1, 3) + velocity(m + 1 - stride(3), 3))) &
                   /(2*max(left + right, epsilon(left)))
    end do
  end subroutine load_velocity

  !> Gives the two parts of each face's momentum velocities that differ by the `differences`, and keeps their sum.
  !> The light part's `lead` is over the face's velocity. The liquid is the dense phase; see `blend_velocity`.
  !> The mass that evaporates in the step, `evaporation` times the `duration`, takes the dense part's velocity along.
  pure subroutine separate_parts(cells, component, listed, differences, fraction, gas_mass, evaporation, densities, &
                                 duration, carried, lead)
    integer, intent(in) :: cells(3), component
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: differences(:, 0:), fraction(:), gas_mass(:), evaporation(:)
    real(wp), intent(in) :: densities(2), duration
    real(wp), contiguous, intent(inout) :: carried(:), lead(:)
    real(wp) :: share, dense, light, evaporated, lag
    integer :: stride(3), n, m, next

    stride = strides(cells)
    do n = 1, size(listed)
      if (abs(differences(component, n)) <= 0) cycle
      m = listed(n)
      next = m + stride(component)
      share = (fraction(m) + fraction(next))/2
      dense = (densities(2) - densities(1))*share
      light = densities(1)*share + (gas_mass(m) + gas_mass(next))/2
      evaporated = (1 - densities(1)/densities(2))*duration*(evaporation(m) + evaporation(next))/2
      evaporated = min(max(evaporated, -light/2), dense)
      lag = light/(light + dense)*differences(component, n)
      carried(m) = carried(m) - lag
      lead(m) = lag*(dense - evaporated)/(light + evaporated)
    end do
  end subroutine separate_parts

  !> Adds `changes` of the listed faces' velocities to the `impulses` of their light parts, which take it all.
  pure subroutine add_to_light_part(cells, listed, fraction, gas_mass, density, gas_density, changes, impulses)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), gas_mass(:), density(:), changes(:, :)
    real(wp), intent(in) :: gas_density
    real(wp), contiguous, intent(inout) :: impulses(:, :)
    integer :: stride(3), axis, n, m, next

    stride = strides(cells)
    do axis = 1, 3
      do n = 1, size(listed)
        if (abs(changes(n, axis)) <= 0) cycle
        m = listed(n)
        next = m + stride(axis)
        impulses(n, axis) = impulses(n, axis) + changes(n, axis)*(density(m) + density(next)) &
                            /(gas_density*(fraction(m) + fraction(next)) + (gas_mass(m) + gas_mass(next)))
      end do
    end do
  end subroutine add_to_light_part

  pure subroutine add_lead(listed, lead, velocity)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: lead(:)
    real(wp), contiguous, intent(inout) :: velocity(:)
    integer :: n

    do n = 1, size(listed)
      velocity(listed(n)) = velocity(listed(n)) + lead(listed(n))
    end do
  end subroutine add_lead

  !> One sweep of the `carried` velocity on the faces across `component`, before the fraction moves.
  !>
  !> The divergence correction of liquid cells brings the velocity `original` with it. As that is the same in
  !> every sweep of a step, the corrections cancel and momentum is conserved.
  pure subroutine carry_velocity(cells, motion, component, listed, fraction, distance, flux, velocity, sense, quick, &
                                 original, carried)
    integer, intent(in) :: cells(3), component
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: motion(:), fraction(:), distance(:), flux(:), velocity(:), original(:)
    real(wp), intent(in) :: sense
    logical, intent(in) :: quick
    real(wp), contiguous, intent(inout) :: carried(:)
    type(sweep) :: pass
    real(wp), allocatable :: values(:)
    real(wp), dimension(0:lanes - 1) :: lower, upper, dilation
    real(wp) :: base, courant, mean, upwinding, after, gain
    integer :: stride(3), n, m, step, next, plane, lane

    pass = sweep_of(motion)
    base = (1 - sense)/2
    courant = pass%courant
    stride = strides(cells)
    step = stride(pass%axis)
    next = stride(component)
    upwinding = merge(1/3.0_wp, 0.0_wp, quick)
    allocate (values(size(listed) + lanes))
    n = 1
    do while (n <= size(listed))
      mean = 0
      if (base > 0) then
        plane = (listed(n) - 1)/stride(3) + 1
        mean = (pass%drift(plane) + pass%drift(plane + component/3))/2
      end if
      !GCC$ ivdep
      !GCC$ unroll 1
      do lane = 0, lanes - 1
        m = listed(n) + lane
        values(n + lane) = carried(m)
        lower(lane) = crossing(m - step)
        upper(lane) = crossing(m)
        dilation(lane) = (divergence(m) + divergence(m + next))/2
      end do
      if (any(abs(lower) + abs(upper) + abs(dilation) > 0)) then
        !GCC$ ivdep
        !GCC$ unroll 1
        do lane = 0, lanes - 1
          m = listed(n) + lane
          ! The other bounds act only across the shear-periodic boundary, where the ghost fluxes are interpolated.
          after = max(share(m) + lower(lane) - upper(lane) + dilation(lane), abs(dilation(lane)), &
                      max(lower(lane), -upper(lane))/2)
          gain = brought(dilation(lane), original(m) - carried(m)) &
                 + brought(lower(lane), on_face(m - step, lower(lane)) - carried(m)) &
                 - brought(upper(lane), on_face(m, upper(lane)) - carried(m))
          values(n + lane) = carried(m) + if_positive(negligible - after, 0.0_wp, gain/max(after, negligible))
        end do
      end if
      n = n + listed_lanes(listed, n)
    end do
    do n = 1, size(listed)
      carried(listed(n)) = values(n)
    end do

  contains

    !> The dense phase's volume through the upper side of the control volume of `face`.
    pure real(wp) function crossing(face)
      integer, value, intent(in) :: face

      crossing = sense*(flux(face) + flux(face + next))/2 &
                 + base*courant*(velocity(face) + velocity(face + next))/2 + mean
    end function crossing

    pure real(wp) function share(face)
      integer, value, intent(in) :: face

      share = max(base + sense*(fraction(face) + fraction(face + next))/2, 0.0_wp)
    end function share

    pure real(wp) function divergence(cell)
      integer, value, intent(in) :: cell

      divergence = (base + if_positive(distance(cell), sense, 0.0_wp)) &
                   *courant*(velocity(cell) - velocity(cell - step))
    end function divergence

    !> The velocity that `flow` takes across that side.
    pure real(wp) function on_face(face, flow)
      integer, value, intent(in) :: face
      real(wp), value, intent(in) :: flow

      on_face = carried_velocity(abs(flow), upwinding, if_positive(flow, share(face - step), share(face + 2*step)), &
                                 max(if_positive(flow, share(face), share(face + step)), negligible), &
                                 if_positive(flow, share(face + step), share(face)), &
                                 if_positive(flow, carried(face - step), carried(face + 2*step)), &
                                 if_positive(flow, carried(face), carried(face + step)), &
                                 if_positive(flow, carried(face + step), carried(face)))
    end function on_face

  end subroutine carry_velocity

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

  !> The mean by mass of the light `velocity` and the `carried` one. `excess` is the ratio of densities less one, and
  !> `density` the gas's in that ratio.
  pure subroutine blend_velocity(cells, component, listed, fraction, gas_mass, density, sense, excess, carried, &
                                 velocity)
    integer, intent(in) :: cells(3), component
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), gas_mass(:), carried(:)
    real(wp), intent(in) :: density, sense, excess
    real(wp), contiguous, intent(inout) :: velocity(:)
    real(wp) :: share, dense, light
    integer :: stride(3), n, m, next

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      next = m + stride(component)
      share = (fraction(m) + fraction(next))/2
      dense = excess*((1 - sense)/2 + sense*share)
      light = share + (gas_mass(m) + gas_mass(next))*(0.5_wp/density)
      velocity(m) = velocity(m) + dense/(light + dense)*(carried(m) - velocity(m))
    end do
  end subroutine blend_velocity

end module dense_momentum
