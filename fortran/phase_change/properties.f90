!> The integrals that set the thermodynamic pressure, and the fields that follow from the state of the phases.
module properties
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: row_start
  use distances, only: is_cut, trace
  use mixture, only: density_row, moles, phase, phase_of, phase_share, property_row, swells, viscosity_law
  implicit none (type, external)
  private
  public :: fill_mass, integrate_phase, find_expansion, mix_properties, integrate_law, evaluate_law, evaluate_density

contains

  !> Gives the phase's `spans` the mass that fills the phase's part of each cell.
  pure subroutine fill_mass(cells, spans, fraction, temperature, vapour, constants, mass)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: spans(:, :, :)
    real(real64), contiguous, intent(in) :: fraction(:), temperature(:), vapour(:), constants(:)
    real(real64), contiguous, intent(inout) :: mass(:)
    type(phase) :: matter
    integer :: j, k, first, last

    matter = phase_of(constants)
    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + spans(1, j, k)
        last = row_start(cells, j, k) + spans(2, j, k)
        if (last < first) cycle
        call density_row(matter, temperature(first:last), vapour(first:last), mass(first:last))
        mass(first:last) = mass(first:last)*phase_share(matter%sense, fraction(first:last))
      end do
    end do
  end subroutine fill_mass

  !> Over the phase's `spans`, the sums that `Integrals` in thermodynamics.py names, and the range of T.
  pure subroutine integrate_phase(cells, spans, fraction, mass, temperature, vapour, constants, sums, coldest, hottest)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: spans(:, :, :)
    real(real64), contiguous, intent(in) :: fraction(:), mass(:), temperature(:), vapour(:), constants(:)
    real(real64), intent(out) :: sums(8), coldest, hottest
    type(phase) :: matter
    real(real64) :: columns(cells(1), 8), share, owned
    real(real64), dimension(cells(1)) :: density, lowest, highest
    integer :: i, j, k, m, row, first, last

    matter = phase_of(constants)
    sums = 0
    lowest = huge(coldest)
    highest = -huge(hottest)
    do k = 1, cells(3)
      columns = 0
      do j = 1, cells(2)
        first = spans(1, j, k)
        last = spans(2, j, k)
        if (last < first) cycle
        row = row_start(cells, j, k)
        call density_row(matter, temperature(row + first:row + last), vapour(row + first:row + last), &
                         density(first:last))
        !GCC$ ivdep
        do i = first, last
          m = row + i
          share = phase_share(matter%sense, fraction(m))
          owned = phase_share(matter%sense, merge(1.0_real64, 0.0_real64, fraction(m) > 0.5_real64))
          columns(i, 1) = columns(i, 1) + share
          columns(i, 2) = columns(i, 2) + fraction(m)
          columns(i, 3) = columns(i, 3) + mass(m)
          columns(i, 4) = columns(i, 4) + mass(m)*vapour(m)
          columns(i, 5) = columns(i, 5) + share*temperature(m)
          columns(i, 6) = columns(i, 6) + owned*share
          columns(i, 7) = columns(i, 7) + owned*(mass(m)/density(i) - share)
          lowest(i) = min(lowest(i), merge(temperature(m), huge(share), owned > 0))
          highest(i) = max(highest(i), merge(temperature(m), -huge(share), owned > 0))
        end do
        if (matter%sense > 0 .or. matter%density <= 0) cycle
        columns(:, 8) = columns(:, 8) + (1 - fraction(row + 1:row + cells(1))) &
                        /moles(matter, temperature(row + 1:row + cells(1)), vapour(row + 1:row + cells(1)))
      end do
      sums = sums + sum(columns, dim=1)
    end do
    coldest = minval(lowest)
    hottest = maxval(highest)
  end subroutine integrate_phase

  !> The divergence that makes room within `dt` for the mass of each cell that the phase fills more than half.
  !> The gas comes first, and clears the other cells.
  pure subroutine find_expansion(cells, spans, fraction, mass, temperature, vapour, constants, dt, expansion)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: spans(:, :, :)
    real(real64), contiguous, intent(in) :: fraction(:), mass(:), temperature(:), vapour(:), constants(:)
    real(real64), intent(in) :: dt
    real(real64), contiguous, intent(inout) :: expansion(:)
    type(phase) :: matter
    real(real64) :: rates(cells(1))
    integer :: j, k, n, first, last

    matter = phase_of(constants)
    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + spans(1, j, k)
        last = row_start(cells, j, k) + spans(2, j, k)
        if (last < first) cycle
        n = last - first + 1
        call density_row(matter, temperature(first:last), vapour(first:last), rates(:n))
        rates(:n) = (mass(first:last)/rates(:n) - phase_share(matter%sense, fraction(first:last)))*(1/dt)
        if (matter%sense < 0) then
          expansion(first:last) = merge(0.0_real64, rates(:n), fraction(first:last) > 0.5_real64)
        else
          expansion(first:last) = merge(rates(:n), expansion(first:last), fraction(first:last) > 0.5_real64)
        end if
      end do
    end do
  end subroutine find_expansion

  !> Sets the density and the gas's viscosity, with one ghost layer, and finds the least density and the largest
  !> kinematic viscosity of a pure cell.
  pure subroutine mix_properties(cells, fraction, gas_temperature, vapour, liquid_temperature, gas_constants, table, &
                                 liquid_constants, liquid_viscosity, density, viscosity, least_density, &
                                 largest_viscosity)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: fraction(:), gas_temperature(:), vapour(:), liquid_temperature(:)
    real(real64), contiguous, intent(in) :: gas_constants(:), table(:, :, :), liquid_constants(:)
    real(real64), intent(in) :: liquid_viscosity
    real(real64), contiguous, intent(inout) :: density(:), viscosity(:)
    real(real64), intent(out) :: least_density, largest_viscosity
    type(phase) :: gas, liquid
    real(real64), dimension(0:cells(1) + 1) :: light, heavy, least, largest
    real(real64) :: own, share
    integer :: i, j, k, m, first, last

    gas = phase_of(gas_constants)
    liquid = phase_of(liquid_constants)
    heavy = liquid%density
    least = huge(own)
    largest = 0
    do k = 0, cells(3) + 1
      do j = 0, cells(2) + 1
        first = row_start(cells, j, k)
        last = first + cells(1) + 1
        call property_row(gas, table, viscosity_law, gas_temperature(first:last), vapour(first:last), &
                          viscosity(first:last))
        call density_row(gas, gas_temperature(first:last), vapour(first:last), light)
        if (swells(liquid)) then
          if (any(fraction(first:last) > 0)) then
            call density_row(liquid, liquid_temperature(first:last), vapour(first:last), heavy)
          end if
        end if
        do i = 0, cells(1) + 1
          m = first + i
          ! Traces are left behind outside the band, where ghost cells do not follow them.
          share = merge(fraction(m), 0.0_real64, fraction(m) > trace)
          density(m) = (1 - share)*light(i) + share*heavy(i)
          least(i) = min(least(i), density(m))
          own = merge(liquid_viscosity, viscosity(m), fraction(m) > 0.5_real64)
          largest(i) = max(largest(i), merge(0.0_real64, own/density(m), is_cut(fraction(m))))
        end do
      end do
    end do
    least_density = minval(least)
    largest_viscosity = maxval(largest)
  end subroutine mix_properties

  !> Over the phase's `spans`, the sum of the mass times the first law of a table.
  pure subroutine integrate_law(cells, spans, mass, temperature, vapour, constants, table, total)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: spans(:, :, :)
    real(real64), contiguous, intent(in) :: mass(:), temperature(:), vapour(:), constants(:), table(:, :, :)
    real(real64), intent(out) :: total
    real(real64) :: values(cells(1)), columns(cells(1))
    integer :: j, k, n, first, last

    total = 0
    do k = 1, cells(3)
      columns = 0
      do j = 1, cells(2)
        first = row_start(cells, j, k) + spans(1, j, k)
        last = row_start(cells, j, k) + spans(2, j, k)
        if (last < first) cycle
        n = last - first + 1
        call property_row(phase_of(constants), table, 1, temperature(first:last), vapour(first:last), values(:n))
        columns(:n) = columns(:n) + mass(first:last)*values(:n)
      end do
      total = total + sum(columns)
    end do
  end subroutine integrate_law

  !> One of the fitted laws, as the other kernels see it.
  pure subroutine evaluate_law(constants, table, law, temperature, vapour, values)
    real(real64), contiguous, intent(in) :: constants(:), table(:, :, :), temperature(:), vapour(:)
    integer, intent(in) :: law
    real(real64), contiguous, intent(out) :: values(:)

    call property_row(phase_of(constants), table, law, temperature, vapour, values)
  end subroutine evaluate_law

  pure subroutine evaluate_density(constants, temperature, vapour, values)
    real(real64), contiguous, intent(in) :: constants(:), temperature(:), vapour(:)
    real(real64), contiguous, intent(out) :: values(:)

    call density_row(phase_of(constants), temperature, vapour, values)
  end subroutine evaluate_density

end module properties
