!> The properties of the two phases, from the constants and polynomials of pyhst/solver/phase_change/tables.py.
module mixture
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: gas_phase, liquid_phase, gas_of, liquid_of, gas_density, liquid_density, moles, swell
  public :: property, property_row, minmod
  public :: viscosity_law, conductivity_law, heat_capacity_law, diffusivity_law, heat_capacity_excess_law

  integer, parameter :: degree = 9
  integer, parameter :: viscosity_law = 1, conductivity_law = 2, heat_capacity_law = 3, diffusivity_law = 4
  integer, parameter :: heat_capacity_excess_law = 5

  type :: gas_phase
    !> The polynomials hold between these temperatures. Only values extrapolated into the liquid lie outside.
    real(real64) :: coldest, hottest
    !> p_th/R, 1/M_g and 1/M_l - 1/M_g.
    real(real64) :: pressure_factor, inert_moles, extra_moles
    !> Zero for a gas that follows the gas law.
    real(real64) :: uniform_density
  end type gas_phase

  type :: liquid_phase
    real(real64) :: density, expansion, temperature, viscosity, conductivity, heat_capacity, latent_heat
  end type liquid_phase

contains

  pure type(gas_phase) function gas_of(constants)
    real(real64), intent(in) :: constants(6)

    gas_of = gas_phase(constants(1), constants(2), constants(3), constants(4), constants(5), constants(6))
  end function gas_of

  pure type(liquid_phase) function liquid_of(constants)
    real(real64), intent(in) :: constants(7)

    liquid_of = liquid_phase(constants(1), constants(2), constants(3), constants(4), constants(5), constants(6), &
                             constants(7))
  end function liquid_of

  !> T/M, to which the volume of a unit mass is proportional.
  elemental real(real64) function moles(gas, temperature, vapour)
    type(gas_phase), intent(in) :: gas
    real(real64), intent(in) :: temperature, vapour

    moles = min(max(temperature, gas%coldest), gas%hottest) &
            *(gas%inert_moles + gas%extra_moles*min(max(vapour, 0.0_real64), 1.0_real64))
  end function moles

  elemental real(real64) function gas_density(gas, temperature, vapour)
    type(gas_phase), intent(in) :: gas
    real(real64), intent(in) :: temperature, vapour

    gas_density = merge(gas%uniform_density, gas%pressure_factor/moles(gas, temperature, vapour), &
                        gas%uniform_density > 0)
  end function gas_density

  !> Takes changes of T and Y that were found with a cell's initial density, and corrects them to its mean density
  !> during the change, which conserves to second order. `swelling` is the logarithm of the ratio of volumes.
  elemental subroutine swell(gas, temperature, vapour, warming, enrichment, swelling)
    type(gas_phase), intent(in) :: gas
    real(real64), intent(in) :: temperature, vapour
    real(real64), intent(inout) :: warming, enrichment
    real(real64), intent(out) :: swelling
    real(real64) :: before, after, correction

    before = temperature*(gas%inert_moles + gas%extra_moles*vapour)
    after = (temperature + warming)*(gas%inert_moles + gas%extra_moles*(vapour + enrichment))
    swelling = merge(0.0_real64, 2*(after - before)/(after + before), gas%uniform_density > 0)
    correction = 1 + swelling/2
    warming = correction*warming
    enrichment = correction*enrichment
    swelling = correction*swelling
  end subroutine swell

  !> rho_l0 exp(-beta (T - T_l0)), with the exponent bounded for the sake of values extrapolated into the gas.
  elemental real(real64) function liquid_density(liquid, temperature)
    type(liquid_phase), intent(in) :: liquid
    real(real64), intent(in) :: temperature

    liquid_density = liquid%density
    if (abs(liquid%expansion) > 0) then
      liquid_density = liquid%density*exp(min(max(liquid%expansion*(liquid%temperature - temperature), &
                                                  -2.0_real64), 2.0_real64))
    end if
  end function liquid_density

  pure real(real64) function property(gas, table, law, temperature, vapour)
    type(gas_phase), intent(in) :: gas
    real(real64), contiguous, intent(in) :: table(:, :, :)
    integer, intent(in) :: law
    real(real64), intent(in) :: temperature, vapour
    real(real64) :: values(1)

    call property_row(gas, table, law, [temperature], [vapour], values)
    property = values(1)
  end function property

  !> A polynomial in Y whose coefficients are polynomials in the temperature, scaled to [-1, 1].
  pure subroutine property_row(gas, table, law, temperature, vapour, values)
    type(gas_phase), intent(in) :: gas
    real(real64), contiguous, intent(in) :: table(:, :, :), temperature(:), vapour(:)
    integer, intent(in) :: law
    real(real64), contiguous, intent(out) :: values(:)
    real(real64) :: c(0:degree), x, square, centre, scale
    integer :: power, i

    centre = (gas%coldest + gas%hottest)/2
    scale = 2/(gas%hottest - gas%coldest)
    do power = size(table, 2), 1, -1
      c = table(:, power, law)
      if (power < size(table, 2)) then
        values = values*min(max(vapour, 0.0_real64), 1.0_real64)
      else
        values = 0
      end if
      do i = 1, size(values)
        x = min(max(scale*(temperature(i) - centre), -1.0_real64), 1.0_real64)
        square = x*x
        values(i) = values(i) + (c(0) + square*(c(2) + square*(c(4) + square*(c(6) + square*c(8))))) &
                    + x*(c(1) + square*(c(3) + square*(c(5) + square*(c(7) + square*c(9)))))
      end do
    end do
  end subroutine property_row

  elemental real(real64) function minmod(first, second)
    real(real64), intent(in) :: first, second

    minmod = max(min(first, second), 0.0_real64) + min(max(first, second), 0.0_real64)
  end function minmod

end module mixture
