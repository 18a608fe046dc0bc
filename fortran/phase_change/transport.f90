!> Convection of a phase's mass, vapour and enthalpy in flux form, on the sweeps of the liquid fraction.
!>
!> The liquid's volume through a face is the sweep's `flux`, and the gas has the rest of courant*velocity + drift(k).
!> That volume carries the mean state of the slab that it was, with the density of that state.
!> Enthalpy is (1 + heat_capacity_excess Y) T per mass.
module transport
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: ghosts, row_start, strides
  use mixture, only: density_row, phase, phase_of
  implicit none (type, external)
  private
  public :: sweep_phase, receive_side

  ! The columns of what crosses a face.
  integer, parameter :: mass_column = 1, vapour_column = 2, heat_column = 3

contains

  !> One sweep of the `active` rows, in which nothing enters the block. `leaving(:, :, column, side)` is what left it.
  !> A cell of the band gives the density, Y and T in `slabs(:, side, slot)`. A liquid has no Y.
  pure subroutine sweep_phase(cells, axis, active, slots, slabs, flux, velocity, courant, drift, constants, energy, &
                              limited, mass, temperature, vapour, leaving)
    integer, intent(in) :: cells(3), axis
    integer(int8), contiguous, intent(in) :: active(:, :)
    integer, contiguous, intent(in) :: slots(:)
    real(real64), contiguous, intent(in) :: slabs(:, :, :), flux(:), velocity(:), drift(:), constants(:)
    real(real64), intent(in) :: courant
    logical, intent(in) :: energy, limited
    real(real64), contiguous, intent(inout) :: mass(:), temperature(:), vapour(:)
    real(real64), contiguous, intent(out) :: leaving(:, :, :, :)
    type(phase) :: matter
    ! The upper faces of a slice of rows, which runs along y, or along z for that sweep.
    real(real64), allocatable :: faces(:, :, :)
    integer :: stride(3), nx, rows, slice, n, j, k, along, across

    matter = phase_of(constants)
    stride = strides(cells)
    nx = cells(1)
    along = merge(1, 0, axis == 1)
    across = 1 - along
    rows = cells(max(axis, 2))
    allocate (faces(0:nx, 3, 0:rows))
    leaving = 0
    do slice = 1, cells(5 - max(axis, 2))
      do n = along, rows
        call locate(n, j, k)
        if (is_active(n) .or. is_active(n + across)) call find_faces(n, row_start(cells, j, k), faces(:, :, n))
      end do
      do n = 1, rows
        call locate(n, j, k)
        if (.not. is_active(n)) cycle
        call take_up(matter, energy, row_start(cells, j, k), faces(1 - along:nx - along, :, n - across), &
                     faces(1:, :, n), mass, temperature, vapour)
        if (axis == 1) leaving(n, slice, :, 1) = -faces(0, :, n)
        if (axis == 1) leaving(n, slice, :, 2) = faces(nx, :, n)
        if (axis > 1 .and. n == 1) leaving(:, slice, :, 1) = -faces(1:, :, 0)
        if (axis > 1 .and. n == rows) leaving(:, slice, :, 2) = faces(1:, :, n)
      end do
    end do

  contains

    pure subroutine locate(row, j, k)
      integer, intent(in) :: row
      integer, intent(out) :: j, k

      j = merge(slice, row, axis == 3)
      k = merge(row, slice, axis == 3)
    end subroutine locate

    pure logical function is_active(row)
      integer, intent(in) :: row
      integer :: j, k

      call locate(row, j, k)
      is_active = .false.
      if (row >= 1 .and. row <= rows) is_active = active(j, k) /= 0
    end function is_active

    pure subroutine find_faces(n, row, crossing)
      integer, intent(in) :: n, row
      real(real64), intent(out) :: crossing(0:nx, 3)
      real(real64), parameter :: round_off = 1.0e-14_real64
      real(real64), dimension(0:nx) :: widths, volumes
      integer :: i, step, slot

      step = stride(axis)
      widths = courant*velocity(row:row + nx) + drift(k + ghosts)
      volumes = (1 - matter%sense)/2*widths + matter%sense*flux(row:row + nx)
      volumes = merge(volumes, 0.0_real64, abs(volumes) > round_off)
      if (axis == 1) then
        volumes(0) = min(volumes(0), 0.0_real64)
        volumes(nx) = max(volumes(nx), 0.0_real64)
      else
        volumes(0) = 0
        if (n == 0) volumes = min(volumes, 0.0_real64)
        if (n == rows) volumes = max(volumes, 0.0_real64)
      end if
      crossing(:, vapour_column) = 0
      if (matter%sense < 0) call slab_means(row, step, widths, limited, vapour, crossing(:, vapour_column))
      call slab_means(row, step, widths, limited, temperature, crossing(:, heat_column))
      call density_row(matter, crossing(:, heat_column), crossing(:, vapour_column), crossing(:, mass_column))
      if (maxval(slots(row + 1:row + nx)) > 0 .or. maxval(slots(row + step:row + step + nx - along)) > 0) then
        do i = 0, nx
          if (abs(volumes(i)) <= 0) cycle
          slot = slots(row + i + merge(0, step, volumes(i) > 0))
          if (slot > 0) crossing(i, :) = slabs(:, merge(2, 1, volumes(i) > 0), slot)
        end do
      end if
      do i = 0, nx
        crossing(i, mass_column) = merge(volumes(i)*crossing(i, mass_column), 0.0_real64, abs(volumes(i)) > 0)
        crossing(i, vapour_column) = crossing(i, mass_column)*crossing(i, vapour_column)
        crossing(i, heat_column) = crossing(i, heat_column) &
                                   *(crossing(i, mass_column) + matter%heat_capacity_excess*crossing(i, vapour_column))
      end do
    end subroutine find_faces

  end subroutine sweep_phase

  !> The means of the slabs that cross the upper faces of a row, from the quartic through five cells (Leonard 1991).
  !> A `limited` mean makes no new extreme.
  pure subroutine slab_means(row, step, widths, limited, field, means)
    integer, intent(in) :: row, step
    real(real64), contiguous, intent(in) :: widths(0:), field(:)
    logical, intent(in) :: limited
    real(real64), contiguous, intent(out) :: means(0:)
    real(real64) :: c, below, above, rise, rises(4), own, ahead, behind, next, previous, bend, offset, slack
    integer :: i, m
    logical :: forward

    slack = merge(0.0_real64, huge(slack), limited)
    do i = 0, size(means) - 1
      m = row + i
      forward = widths(i) > 0
      c = abs(widths(i))
      ! Every value is loaded whichever way the flow goes, so that the loop vectorises.
      below = field(m)
      above = field(m + step)
      rise = above - below
      rises = [field(m - step) - field(m - 2*step), below - field(m - step), field(m + 2*step) - above, &
               field(m + 3*step) - field(m + 2*step)]
      own = merge(below, above, forward)
      ahead = merge(rise, -rise, forward)
      behind = merge(rises(2), -rises(3), forward)
      next = merge(rises(3), -rises(2), forward) - ahead
      previous = behind - merge(rises(1), -rises(4), forward)
      bend = ahead - behind
      offset = ahead/2 - (1 + c)*(1/6.0_real64) &
               *(bend + (2 - c)/4*(next - bend - (2 + c)*0.2_real64*(next - 2*bend + previous)))
      means(i) = own + (1 - c)*min(max(offset, min(max(ahead, behind), 0.0_real64) - slack), &
                                   max(min(ahead, behind), 0.0_real64) + slack)
    end do
  end subroutine slab_means

  !> Adds what enters the block through its lower (1) or upper (2) `side`.
  pure subroutine receive_side(cells, axis, side, entering, constants, energy, mass, temperature, vapour)
    integer, intent(in) :: cells(3), axis, side
    real(real64), contiguous, intent(in) :: entering(:, :, :), constants(:)
    logical, intent(in) :: energy
    real(real64), contiguous, intent(inout) :: mass(:), temperature(:), vapour(:)
    real(real64) :: nothing(cells(1), 3)
    integer :: at, a, b

    at = merge(1, cells(axis), side == 1)
    nothing = 0
    do b = 1, size(entering, 2)
      if (axis > 1) then
        call take_up(phase_of(constants), energy, row_start(cells, merge(at, b, axis == 2), merge(b, at, axis == 2)), &
                     entering(:, b, :), nothing, mass, temperature, vapour)
        cycle
      end if
      do a = 1, size(entering, 1)
        if (abs(entering(a, b, mass_column)) <= 0) cycle
        call take_up(phase_of(constants), energy, row_start(cells, a, b) + at - 1, entering(a:a, b, :), &
                     nothing(:1, :), mass, temperature, vapour)
      end do
    end do
  end subroutine receive_side

  !> The new state of the cells after element `row`, from what crosses their `lower` and `upper` faces.
  pure subroutine take_up(matter, energy, row, lower, upper, mass, temperature, vapour)
    type(phase), intent(in) :: matter
    logical, intent(in) :: energy
    integer, intent(in) :: row
    real(real64), intent(in) :: lower(:, :), upper(:, :)
    real(real64), contiguous, intent(inout) :: mass(:), temperature(:), vapour(:)
    ! In a cell that is emptied, round-off must not be divided by nothing. Nor may a trace of debt amplify an inflow.
    real(real64), parameter :: least_part = 1.0e-4_real64
    real(real64) :: gained, enriched, held, of_gas, heated
    integer :: i, m

    of_gas = merge(1, 0, matter%sense < 0)
    heated = merge(1, 0, energy)
    do i = 1, size(lower, 1)
      m = row + i
      gained = lower(i, mass_column) - upper(i, mass_column)
      enriched = lower(i, vapour_column) - upper(i, vapour_column)
      mass(m) = mass(m) + gained
      held = max(mass(m), least_part*(abs(lower(i, mass_column)) + abs(upper(i, mass_column))), &
                 max(lower(i, mass_column), 0.0_real64) - min(upper(i, mass_column), 0.0_real64), 1.0e-100_real64)
      vapour(m) = vapour(m) + of_gas*(enriched - gained*vapour(m))/held
      temperature(m) = temperature(m) + heated*(lower(i, heat_column) - upper(i, heat_column) &
                                                - (gained + matter%heat_capacity_excess*enriched)*temperature(m)) &
                       /(held*(1 + matter%heat_capacity_excess*vapour(m)))
    end do
  end subroutine take_up

end module transport
