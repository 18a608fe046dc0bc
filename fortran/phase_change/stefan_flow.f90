!> The Stefan flow next to the interface, kept apart from the velocity that the momentum equation advances.
!>
!> The volume made in the first gas cells is passed down the distance function and released where no liquid
!> is left. The flow that passes it is outflow(upwind cell) times the drop in distance across a face. What
!> remains of the velocity has no jump, is divergence-free around the liquid, and so can carry the interface.
module stefan_flow
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: neighbour_steps, row_start
  use mixture, only: gas_of, gas_phase
  implicit none (type, external)
  private
  public :: clear_outflow, list_passing, pass_outwards
  public :: release_volume, blow_scalars, blow_momentum, sum_expansion, shift_gas_expansion

  !> Cells pass on all of their volume down to the first of these distances, and none below the second.
  real(real64), parameter :: inner = -1.3_real64, outer = -2.6_real64

contains

  pure subroutine clear_outflow(listed, outflow)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: outflow(:)
    integer :: n

    do n = 1, size(listed)
      outflow(listed(n)) = 0
    end do
  end subroutine clear_outflow

  !> Moves the gas cells that pass volume on to the front of their list, and counts them.
  pure subroutine list_passing(listed, distance, found)
    integer, contiguous, intent(inout) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, intent(out) :: found
    integer :: n

    found = 0
    do n = 1, size(listed)
      listed(found + 1) = listed(n)
      found = found + merge(1, 0, distance(listed(n)) > outer)
    end do
  end subroutine list_passing

  !> One Jacobi sweep over gas cells above the `outer` distance, which moves the volume one cell on.
  pure subroutine pass_outwards(cells, listed, distance, expansion, spacing, outflow)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:), expansion(:)
    real(real64), intent(in) :: spacing
    real(real64), contiguous, intent(inout) :: outflow(:)
    real(real64), allocatable :: values(:)
    real(real64) :: volume, drops, rise
    integer :: steps(6), n, m, side

    steps = neighbour_steps(cells)
    allocate (values(size(listed)), source=0.0_real64)
    do n = 1, size(listed)
      m = listed(n)
      volume = spacing*expansion(m)
      drops = 0
      do side = 1, 6
        rise = distance(m + steps(side)) - distance(m)
        volume = volume + max(rise, 0.0_real64)*outflow(m + steps(side))
        drops = drops + max(-rise, 0.0_real64)
      end do
      ! Between two droplets the distance has a valley, where the volume stays.
      values(n) = min((distance(m) - outer)/(inner - outer), 1.0_real64)*volume/max(drops, 0.5_real64)
    end do
    do n = 1, size(listed)
      outflow(listed(n)) = values(n)
    end do
  end subroutine pass_outwards

  !> The Stefan velocities out of cell m through its six faces.
  pure function face_flows(distance, outflow, m, steps) result(flows)
    real(real64), contiguous, intent(in) :: distance(:), outflow(:)
    integer, intent(in) :: m, steps(6)
    real(real64) :: flows(6), drop
    integer :: side

    do side = 1, 6
      drop = distance(m) - distance(m + steps(side))
      flows(side) = max(drop, 0.0_real64)*outflow(m) + min(drop, 0.0_real64)*outflow(m + steps(side))
    end do
  end function face_flows

  !> Takes the Stefan flow's divergence out of the expansion.
  pure subroutine release_volume(cells, listed, distance, outflow, spacing, expansion)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:), outflow(:)
    real(real64), intent(in) :: spacing
    real(real64), contiguous, intent(inout) :: expansion(:)
    integer :: steps(6), n

    steps = neighbour_steps(cells)
    do n = 1, size(listed)
      expansion(listed(n)) = expansion(listed(n)) - sum(face_flows(distance, outflow, listed(n), steps))/spacing
    end do
  end subroutine release_volume

  !> Convects T and Y with the Stefan flow between gas cells. A gas that follows the gas law carries its densities
  !> of mixture and vapour instead, which conserves both across the steep layer.
  !> Differences are central, and turn upwind above `diffusive_speed`, 2 D/spacing.
  pure subroutine blow_scalars(cells, listed, distance, outflow, gas_constants, energy, courant, diffusive_speed, &
                               temperature, vapour)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:), outflow(:), gas_constants(:)
    logical, intent(in) :: energy
    real(real64), intent(in) :: courant, diffusive_speed
    real(real64), contiguous, intent(inout) :: temperature(:), vapour(:)
    type(gas_phase) :: gas
    real(real64), allocatable :: new(:, :)
    real(real64) :: own(2), inflow(6)
    integer :: steps(6), n, m, side

    gas = gas_of(gas_constants)
    steps = neighbour_steps(cells)
    allocate (new(2, size(listed)))
    do n = 1, size(listed)
      m = listed(n)
      own = carried(m)
      new(:, n) = own
      inflow = -face_flows(distance, outflow, m, steps)
      do side = 1, 6
        if (abs(inflow(side)) <= 0) cycle
        new(:, n) = new(:, n) + courant/2*(inflow(side) + max(abs(inflow(side)) - diffusive_speed, 0.0_real64)) &
                    *(carried(m + steps(side)) - own)
      end do
    end do
    do n = 1, size(listed)
      if (gas%uniform_density <= 0) then
        new(2, n) = new(2, n)/new(1, n)
        new(1, n) = 1/(new(1, n)*(gas%inert_moles + gas%extra_moles*new(2, n)))
      end if
      if (energy) temperature(listed(n)) = new(1, n)
      vapour(listed(n)) = new(2, n)
    end do

  contains

    pure function carried(cell)
      integer, intent(in) :: cell
      real(real64) :: carried(2)

      if (gas%uniform_density > 0) then
        carried = [temperature(cell), vapour(cell)]
      else
        carried = [1.0_real64, vapour(cell)]*(1/(temperature(cell)*(gas%inert_moles + gas%extra_moles*vapour(cell))))
      end if
    end function carried

  end subroutine blow_scalars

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

  !> The sum of the expansion over all cells, and the number of gas cells.
  pure subroutine sum_expansion(cells, expansion, phase, sums)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: expansion(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(real64), intent(out) :: sums(2)
    real(real64) :: columns(cells(1), 2)
    integer :: i, j, k, row

    sums = 0
    do k = 1, cells(3)
      columns = 0
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        do i = 1, cells(1)
          columns(i, 1) = columns(i, 1) + expansion(row + i)
          columns(i, 2) = columns(i, 2) + (1 - phase(row + i))
        end do
      end do
      sums = sums + sum(columns, dim=1)
    end do
  end subroutine sum_expansion

  !> Adds a constant to the expansion of every gas cell.
  pure subroutine shift_gas_expansion(cells, expansion, phase, constant)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: expansion(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(real64), intent(in) :: constant
    integer :: j, k, m

    do k = 1, cells(3)
      do j = 1, cells(2)
        do m = row_start(cells, j, k) + 1, row_start(cells, j, k) + cells(1)
          expansion(m) = expansion(m) + constant*(1 - phase(m))
        end do
      end do
    end do
  end subroutine shift_gas_expansion

end module stefan_flow
