!> The integrals that set the thermodynamic pressure, and the mixed density and viscosity.
module properties
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: row_start
  use distances, only: is_cut
  use mixture, only: gas_density, gas_of, gas_phase, liquid_density, liquid_of, liquid_phase, moles, property_row, &
                     viscosity_law
  implicit none (type, external)
  private
  public :: integrate_gas, integrate_liquid, mix_properties, evaluate_law

contains

  !> The sum of the fraction; over the gas cells, the sums of 1, M/T, Y M/T, Y and T, and the range of T.
  pure subroutine integrate_gas(cells, fraction, temperature, vapour, gas_constants, sums, coldest, hottest)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: fraction(:), temperature(:), vapour(:), gas_constants(:)
    real(real64), intent(out) :: sums(6), coldest, hottest
    type(gas_phase) :: gas
    real(real64), dimension(cells(1)) :: liquid, whole, amounts, vapour_amounts, vapours, temperatures, lowest, highest
    real(real64) :: share, amount
    integer :: i, j, k, m, row

    gas = gas_of(gas_constants)
    sums = 0
    lowest = huge(coldest)
    highest = -huge(hottest)
    do k = 1, cells(3)
      liquid = 0
      whole = 0
      amounts = 0
      vapour_amounts = 0
      vapours = 0
      temperatures = 0
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        do i = 1, cells(1)
          m = row + i
          share = merge(0.0_real64, 1.0_real64, fraction(m) > 0.5_real64)
          amount = share/moles(gas, temperature(m), vapour(m))
          liquid(i) = liquid(i) + fraction(m)
          whole(i) = whole(i) + share
          amounts(i) = amounts(i) + amount
          vapour_amounts(i) = vapour_amounts(i) + amount*vapour(m)
          vapours(i) = vapours(i) + share*vapour(m)
          temperatures(i) = temperatures(i) + share*temperature(m)
          lowest(i) = min(lowest(i), merge(temperature(m), huge(share), share > 0))
          highest(i) = max(highest(i), merge(temperature(m), -huge(share), share > 0))
        end do
      end do
      sums = sums + [sum(liquid), sum(whole), sum(amounts), sum(vapour_amounts), sum(vapours), sum(temperatures)]
    end do
    coldest = minval(lowest)
    hottest = maxval(highest)
  end subroutine integrate_gas

  !> Over the liquid cells, the sums of rho_l - rho_l0 and T - T_l0, and the range of T.
  pure subroutine integrate_liquid(cells, fraction, temperature, wet, liquid_constants, sums, coldest, hottest)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: fraction(:), temperature(:), liquid_constants(:)
    integer(int8), contiguous, intent(in) :: wet(:, :)
    real(real64), intent(out) :: sums(2), coldest, hottest
    type(liquid_phase) :: liquid
    real(real64) :: columns(cells(1), 2), lowest(cells(1)), highest(cells(1))
    integer :: i, j, k, m, row

    liquid = liquid_of(liquid_constants)
    columns = 0
    lowest = liquid%temperature
    highest = liquid%temperature
    do k = 1, cells(3)
      do j = 1, cells(2)
        if (wet(j, k) == 0) cycle
        row = row_start(cells, j, k)
        do i = 1, cells(1)
          m = row + i
          columns(i, 2) = columns(i, 2) &
                          + merge(temperature(m) - liquid%temperature, 0.0_real64, fraction(m) > 0.5_real64)
          lowest(i) = min(lowest(i), merge(temperature(m), liquid%temperature, fraction(m) > 0.5_real64))
          highest(i) = max(highest(i), merge(temperature(m), liquid%temperature, fraction(m) > 0.5_real64))
        end do
        if (abs(liquid%expansion) <= 0) cycle
        do i = 1, cells(1)
          m = row + i
          if (fraction(m) <= 0.5_real64) cycle
          columns(i, 1) = columns(i, 1) + (liquid_density(liquid, temperature(m)) - liquid%density)
        end do
      end do
    end do
    sums = sum(columns, dim=1)
    coldest = minval(lowest)
    hottest = maxval(highest)
  end subroutine integrate_liquid

  !> Sets the density and the gas's viscosity, with one ghost layer, and finds the least density and the largest
  !> kinematic viscosity of a pure cell.
  !> A cut cell has its own phase's density, and the interface's `density_jump` for its share of the other.
  pure subroutine mix_properties(cells, fraction, gas_temperature, vapour, liquid_temperature, gas_constants, table, &
                                 liquid_constants, density_jump, density, viscosity, least_density, largest_viscosity)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: fraction(:), gas_temperature(:), vapour(:), liquid_temperature(:)
    real(real64), contiguous, intent(in) :: gas_constants(:), table(:, :, :), liquid_constants(:)
    real(real64), intent(in) :: density_jump
    real(real64), contiguous, intent(inout) :: density(:), viscosity(:)
    real(real64), intent(out) :: least_density, largest_viscosity
    type(gas_phase) :: gas
    type(liquid_phase) :: liquid
    real(real64), dimension(0:cells(1) + 1) :: gas_viscosity, heavy, least, largest
    real(real64) :: light, own
    integer :: i, j, k, m, first, last

    gas = gas_of(gas_constants)
    liquid = liquid_of(liquid_constants)
    heavy = liquid%density
    least = huge(light)
    largest = 0
    do k = 0, cells(3) + 1
      do j = 0, cells(2) + 1
        first = row_start(cells, j, k)
        last = first + cells(1) + 1
        call property_row(gas, table, viscosity_law, gas_temperature(first:last), vapour(first:last), gas_viscosity)
        if (abs(liquid%expansion) > 0) then
          where (fraction(first:last) > 0.5_real64) heavy = liquid_density(liquid, liquid_temperature(first:last))
        end if
        do i = 0, cells(1) + 1
          m = first + i
          light = gas_density(gas, gas_temperature(m), vapour(m))
          density(m) = merge(heavy(i) - density_jump, light, fraction(m) > 0.5_real64) + fraction(m)*density_jump
          viscosity(m) = gas_viscosity(i)
          least(i) = min(least(i), density(m))
          own = merge(liquid%viscosity, viscosity(m), fraction(m) > 0.5_real64)
          largest(i) = max(largest(i), merge(0.0_real64, own/density(m), is_cut(fraction(m))))
        end do
      end do
    end do
    least_density = minval(least)
    largest_viscosity = maxval(largest)
  end subroutine mix_properties

  !> One of the fitted laws, as the other kernels see it.
  pure subroutine evaluate_law(gas_constants, table, law, temperature, vapour, values)
    real(real64), contiguous, intent(in) :: gas_constants(:), table(:, :, :), temperature(:), vapour(:)
    integer, intent(in) :: law
    real(real64), contiguous, intent(out) :: values(:)

    call property_row(gas_of(gas_constants), table, law, temperature, vapour, values)
  end subroutine evaluate_law

end module properties
