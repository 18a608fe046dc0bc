!> The momentum of the denser phase's excess mass, carried by the interface's own fluxes (Rudman 1998).
!>
!> A face holds the mean of its two cells' shares of that phase, and its control volume has the means of their
!> fluxes. The share is `base + sense*fraction`: the liquid fraction, or one less it where the gas is the denser.
module dense_momentum
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: ghosts, strides
  implicit none (type, external)
  private
  public :: load_velocity, carry_velocity, blend_velocity

contains

  !> carried = velocity + kick + dt a, with the acceleration a = along_x(i) + along_y(j) + along_z(k).
  !> The production -strain w is weighted by cells, so that the light phase's w does not push the dense one.
  pure subroutine load_velocity(cells, listed, velocity, kicks, along_x, along_y, along_z, dt, strain, w, fraction, &
                                base, sense, carried)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: velocity(:), kicks(:), along_x(:), along_y(:), along_z(:), w(:), fraction(:)
    real(real64), intent(in) :: dt, strain, base, sense
    real(real64), contiguous, intent(inout) :: carried(:)
    real(real64) :: left, right
    integer :: stride(3), place(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      place = modulo((m - 1)/stride, cells + 2*ghosts) + 1 - ghosts
      carried(m) = velocity(m) + kicks(n) + dt*(along_x(place(1)) + along_y(place(2)) + along_z(place(3)))
      if (abs(strain) <= 0) cycle
      left = base + sense*fraction(m)
      right = base + sense*fraction(m + 1)
      carried(m) = carried(m) - strain*(left*(w(m) + w(m - stride(3))) + right*(w(m + 1) + w(m + 1 - stride(3)))) &
                   /(2*max(left + right, epsilon(left)))
    end do
  end subroutine load_velocity

  !> One sweep along `axis` of the `carried` velocity on the faces across `component`, before the fraction moves.
  !>
  !> The divergence correction of liquid cells brings the velocity `original` with it. As that is the same in
  !> every sweep of a step, the corrections cancel and momentum is conserved.
  pure subroutine carry_velocity(cells, axis, component, listed, fraction, distance, flux, velocity, courant, drift, &
                                 base, sense, quick, original, carried)
    integer, intent(in) :: cells(3), axis, component
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:), flux(:), velocity(:), drift(:), original(:)
    real(real64), intent(in) :: courant, base, sense
    logical, intent(in) :: quick
    real(real64), contiguous, intent(inout) :: carried(:)
    ! A face with less of the dense phase keeps its velocity.
    real(real64), parameter :: negligible = 1.0e-12_real64
    ! A flux counts as at least this part of its donor, so that wetting a face dissipates alike at any short step.
    real(real64), parameter :: least_part = 0.05_real64
    real(real64), allocatable :: values(:)
    real(real64) :: lower, upper, dilation, mean, after, gain
    integer :: stride(3), n, m, step, next, plane

    stride = strides(cells)
    step = stride(axis)
    next = stride(component)
    allocate (values(size(listed)))
    do n = 1, size(listed)
      m = listed(n)
      values(n) = carried(m)
      lower = sense*(flux(m - step) + flux(m - step + next))/2
      upper = sense*(flux(m) + flux(m + next))/2
      if (base > 0) then
        plane = (m - 1)/stride(3) + 1
        mean = (drift(plane) + drift(plane + component/3))/2
        lower = lower + courant*(velocity(m - step) + velocity(m - step + next))/2 + mean
        upper = upper + courant*(velocity(m) + velocity(m + next))/2 + mean
      end if
      dilation = (divergence(m) + divergence(m + next))/2
      if (abs(lower) + abs(upper) + abs(dilation) <= 0) cycle
      ! The other bounds act only across the shear-periodic boundary, where the ghost fluxes are interpolated.
      after = max(share(m) + lower - upper + dilation, abs(dilation), max(lower, -upper)/2)
      if (after < negligible) cycle
      gain = dilation*(original(m) - carried(m))
      if (abs(lower) > 0) gain = gain + lower*(on_face(m - step, lower) - carried(m))
      if (abs(upper) > 0) gain = gain - upper*(on_face(m, upper) - carried(m))
      values(n) = values(n) + gain/after
    end do
    do n = 1, size(listed)
      carried(listed(n)) = values(n)
    end do

  contains

    pure real(real64) function share(face)
      integer, intent(in) :: face

      share = max(base + sense*(fraction(face) + fraction(face + next))/2, 0.0_real64)
    end function share

    pure real(real64) function divergence(cell)
      integer, intent(in) :: cell

      divergence = (base + merge(sense, 0.0_real64, distance(cell) > 0)) &
                   *courant*(velocity(cell) - velocity(cell - step))
    end function divergence

    !> The velocity that `flow` takes across the upper side of the control volume of `face`.
    !>
    !> Within the phase this is QUICKEST (Leonard 1979), or Lax-Wendroff. Among faces of unlike mass it is central,
    !> since upwinding would lock the light phase to the dense one. The receiver's velocity counts only as far as that
    !> makes no kinetic energy, so a donor that is emptied, or that wets a dry face, looks upstream.
    pure real(real64) function on_face(face, flow)
      integer, intent(in) :: face
      real(real64), intent(in) :: flow
      real(real64) :: upstream, own, receiver, leaving, staying, central, neutral, towards, ahead, behind, upwinding
      integer :: donor, onwards

      donor = merge(face, face + step, flow > 0)
      onwards = merge(step, -step, flow > 0)
      upstream = share(donor - onwards)
      own = max(share(donor), negligible)
      receiver = share(donor + onwards)
      leaving = min(abs(flow)/own, 1.0_real64)
      central = (1 - leaving)/2
      ! The root of `staying` gives the limit. It turns linear near zero, where it would magnify round-off.
      staying = receiver/(receiver + max(abs(flow), least_part*own))
      neutral = staying*sqrt(2*central*1.01_real64/(staying + 0.01_real64))
      towards = min(central, neutral/(1 + neutral))
      ahead = carried(donor + onwards) - carried(donor)
      behind = carried(donor) - carried(donor - onwards)
      upwinding = 0
      if (quick) upwinding = central*(1 + leaving)*min(upstream, own, receiver)/(3*max(upstream, own, receiver))
      on_face = carried(donor) + towards*ahead + (central - towards)*min(upstream/own, 1.0_real64)*behind &
                - upwinding*(ahead - behind)
    end function on_face

  end subroutine carry_velocity

  !> The mean by mass of the light `velocity` and the `carried` one. `excess` is the ratio of densities less one.
  pure subroutine blend_velocity(cells, component, listed, fraction, base, sense, excess, carried, velocity)
    integer, intent(in) :: cells(3), component
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:), carried(:)
    real(real64), intent(in) :: base, sense, excess
    real(real64), contiguous, intent(inout) :: velocity(:)
    real(real64) :: mass
    integer :: stride(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      mass = excess*(base + sense*(fraction(m) + fraction(m + stride(component)))/2)
      velocity(m) = velocity(m) + mass/(1 + mass)*(carried(m) - velocity(m))
    end do
  end subroutine blend_velocity

end module dense_momentum
