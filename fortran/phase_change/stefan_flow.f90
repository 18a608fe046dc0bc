!> The Stefan flow next to the interface, kept apart from the velocity that the momentum equation advances.
!>
!> The gas that a cell has no room for is passed down the distance function, and released where no liquid is left.
!> The volume through a face is outflow(upper cell) times its aperture and the drop in distance. What remains of the
!> velocity has no jump, is divergence-free around the liquid, and so can carry the interface.
module stefan_flow
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: neighbour_steps
  use mixture, only: density_of, phase, phase_of
  use planes, only: fraction_row, level_row
  implicit none (type, external)
  private
  public :: list_channels, pass_outwards, blow_contents, diffuse_enthalpy, blow_momentum

  !> Cells pass on all of their excess down to the first of these distances, and none below the second.
  real(real64), parameter :: inner = -1.3_real64, outer = -2.6_real64

contains

  !> `channels(:, n)` are the cell nearer the liquid, the farther one and their link, and `sizes(:, n)` the aperture
  !> times the drop and the most that may pass. `passing` is each cell's outflow per volume of excess.
  pure subroutine list_channels(ends, widths, wetted, plane, channels, sizes, passing, found)
    integer, contiguous, intent(in) :: ends(:, :)
    real(real64), contiguous, intent(in) :: widths(:), wetted(:), plane(:, :)
    integer, contiguous, intent(out) :: channels(:, :)
    real(real64), contiguous, intent(out) :: sizes(:, :), passing(:)
    integer, intent(out) :: found
    real(real64), allocatable :: openings(:)
    real(real64) :: aperture, drop
    integer :: link, pair(2)

    allocate (openings(size(passing)), source=1.0e-100_real64)
    passing = 0
    found = 0
    do link = 1, size(widths)
      aperture = widths(link)*(1 - wetted(link))
      if (aperture <= 0) cycle
      pair = ends(:2, link)
      openings(pair) = openings(pair) + aperture
      drop = plane(level_row, pair(1)) - plane(level_row, pair(2))
      if (drop < 0) pair = pair([2, 1])
      if (plane(level_row, pair(1)) <= outer) cycle
      found = found + 1
      channels(:, found) = [pair, link]
      sizes(:, found) = [aperture*abs(drop), 1 - minval(plane(fraction_row, pair))]
      passing(pair(1)) = passing(pair(1)) + sizes(1, found)
    end do
    ! Between two droplets the distance has a valley, where the volume stays.
    passing = min(max(plane(level_row, :) - outer, 0.0_real64)/(inner - outer), 1.0_real64)/max(passing, openings/12)
  end subroutine list_channels

  !> One Jacobi sweep, which moves the `excess` volume one cell on.
  pure subroutine pass_outwards(channels, sizes, passing, excess, outflow)
    integer, contiguous, intent(in) :: channels(:, :)
    real(real64), contiguous, intent(in) :: sizes(:, :), passing(:), excess(:)
    real(real64), contiguous, intent(inout) :: outflow(:)
    real(real64), allocatable :: volumes(:)
    integer :: n

    allocate (volumes, source=excess)
    do n = 1, size(channels, 2)
      volumes(channels(2, n)) = volumes(channels(2, n)) + channel_flow(sizes(:, n), outflow(channels(1, n)))
    end do
    outflow = passing*volumes
  end subroutine pass_outwards

  pure real(real64) function channel_flow(sizes, outflow)
    real(real64), intent(in) :: sizes(2), outflow

    channel_flow = min(max(sizes(1)*outflow, -sizes(2)), sizes(2))
  end function channel_flow

  !> Adds what the flow brings to each cell: `gained` mass, and vapour and heat beyond the cell's own state.
  !> A face's state lies between those of its cells, nearer the smaller. It turns upwind as the flow empties the
  !> donor, as in the scheme of Lax and Wendroff, and as far as the `conductances` cannot keep it bounded.
  pure subroutine blow_contents(channels, sizes, outflow, plane, constants, conductances, heat_capacity, before, &
                                values, gained, remainders)
    integer, contiguous, intent(in) :: channels(:, :)
    real(real64), contiguous, intent(in) :: sizes(:, :), outflow(:), plane(:, :), constants(:), conductances(:, :)
    real(real64), contiguous, intent(in) :: heat_capacity(:), before(:, :), values(:, :)
    real(real64), contiguous, intent(inout) :: gained(:), remainders(:, :)
    real(real64), parameter :: least = 1.0e-100_real64
    type(phase) :: gas
    real(real64) :: volume, share, room, along, upwind, carried(2), parts(2), rise(2), diffused(2), face(2)
    integer :: n, from, to

    gas = phase_of(constants)
    do n = 1, size(channels, 2)
      volume = channel_flow(sizes(:, n), outflow(channels(1, n)))
      if (abs(volume) <= 0) cycle
      from = channels(merge(1, 2, volume > 0), n)
      to = channels(merge(2, 1, volume > 0), n)
      volume = abs(volume)
      share = 1 - plane(fraction_row, from)
      room = 1 - plane(fraction_row, to)
      along = share/(share + room)
      upwind = volume/max(share, least)
      carried = volume*density_of(gas, min(values(from, 2), values(to, 2)), &
                                  merge(maxval(values([from, to], 1)), minval(values([from, to], 1)), &
                                        gas%extra_moles < 0))*[1.0_real64, maxval(heat_capacity([from, to]))]
      parts = min(upwind + max(1 - conductances(channels(3, n), :2)/max(along*carried, least), 0.0_real64), 1.0_real64)
      rise = values(to, :2) - values(from, :2)
      diffused = before(to, :2) - before(from, :2)
      diffused = (1 - parts)*min(max(diffused, min(rise, 0.0_real64)), max(rise, 0.0_real64))
      face = values(from, :2) + along*(rise - min(max(room/(3*volume), 2*(1 - along)), 1.0_real64)*(rise - diffused))
      carried = volume*density_of(gas, face(2), face(1)) &
                *[1.0_real64, heat_capacity(from) + along*(heat_capacity(to) - heat_capacity(from))]
      gained(from) = gained(from) - carried(1)
      gained(to) = gained(to) + carried(1)
      remainders(from, :2) = remainders(from, :2) - carried*(face - values(from, :2))
      remainders(to, :2) = remainders(to, :2) + carried*(face - values(to, :2))
    end do
  end subroutine blow_contents

  !> Adds the heat that the vapour's diffusive `fluxes` carry by their `excess` of heat capacity.
  pure subroutine diffuse_enthalpy(ends, plane, fluxes, excess, temperature, remainders)
    integer, contiguous, intent(in) :: ends(:, :)
    real(real64), contiguous, intent(in) :: plane(:, :), fluxes(:), excess(:), temperature(:)
    real(real64), contiguous, intent(inout) :: remainders(:)
    real(real64) :: shares(2)
    integer :: link, pair(2)

    do link = 1, size(fluxes)
      if (abs(fluxes(link)) <= 0) cycle
      pair = ends(:2, link)
      shares = 1 - plane(fraction_row, pair)
      remainders(pair) = remainders(pair) + fluxes(link)*sum(excess(pair))/2*shares/max(sum(shares), tiny(shares)) &
                         *(temperature(pair(1)) - temperature(pair(2)))
    end do
  end subroutine diffuse_enthalpy

  !> The Stefan velocities out of cell m through its faces to other cells of gas.
  pure function face_flows(distance, outflow, m, steps) result(flows)
    real(real64), contiguous, intent(in) :: distance(:), outflow(:)
    integer, intent(in) :: m, steps(6)
    real(real64) :: flows(6), drop
    integer :: side

    do side = 1, 6
      drop = distance(m) - distance(m + steps(side))
      flows(side) = max(drop, 0.0_real64)*outflow(m) + min(drop, 0.0_real64)*outflow(m + steps(side))
      if (distance(m + steps(side)) > 0) flows(side) = 0
    end do
  end function face_flows

  !> Convects the velocity with the Stefan flow, in proportion to the gas's share of the mass.
  pure subroutine blow_momentum(cells, listed, distance, outflow, density, gas_density, courant, u, v, w)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:), outflow(:), density(:)
    real(real64), intent(in) :: gas_density, courant
    real(real64), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(real64), allocatable :: changes(:, :)
    real(real64) :: flows(6)
    integer :: steps(6), n, m

    steps = neighbour_steps(cells)
    allocate (changes(3, size(listed)))
    do n = 1, size(listed)
      m = listed(n)
      changes(:, n) = 0
      if (distance(m) > 0) cycle
      flows = face_flows(distance, outflow, m, steps)
      changes(:, n) = [change(u, m + steps(1)), change(v, m + steps(2)), change(w, m + steps(3))]
    end do
    do n = 1, size(listed)
      m = listed(n)
      u(m) = u(m) + changes(1, n)
      v(m) = v(m) + changes(2, n)
      w(m) = w(m) + changes(3, n)
    end do

  contains

    !> Of the face between cell m and `next`.
    pure real(real64) function change(velocity, next)
      real(real64), contiguous, intent(in) :: velocity(:)
      integer, intent(in) :: next

      change = 0
      if (distance(next) > 0 .or. max(distance(m), distance(next)) <= outer) return
      change = -courant/4*min(2*gas_density/(density(m) + density(next)), 1.0_real64) &
               *sum((velocity(m + steps) - velocity(m))*(flows + face_flows(distance, outflow, next, steps)))
    end function change

  end subroutine blow_momentum

end module stefan_flow
