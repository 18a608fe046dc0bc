!> The state of the interface on one line between the phases: saturated, with heat and vapour in balance.
module saturation
  use, intrinsic :: iso_fortran_env, only: real64
  use mixture, only: gas_phase
  implicit none (type, external)
  private
  public :: line_ends, saturated_fraction, solve_balance, film_mass_flux, film_conductance

  !> The cells at the two ends of a line, and their conductances to the interface. A gas cell's distance from
  !> the interface state counts only with the factor `..._left`, as the rest relaxes within the step.
  type :: line_ends
    real(real64) :: gas_temperature, liquid_temperature, vapour
    real(real64) :: gas_conductance, liquid_conductance, vapour_conductance
    real(real64) :: heat_left, vapour_left
    real(real64) :: vapour_heat_capacity
  end type line_ends

contains

  !> Raoult's law and its slope. `table` holds cubics for ln(p_sat/R) on equal parts of `span`.
  !> The result is 1 or more at the boiling point and above.
  pure subroutine saturated_fraction(gas, table, span, temperature, fraction, slope)
    type(gas_phase), intent(in) :: gas
    real(real64), contiguous, intent(in) :: table(:, :)
    real(real64), intent(in) :: span(2), temperature
    real(real64), intent(out) :: fraction, slope
    real(real64) :: scale, x, mole_fraction, ratio
    integer :: part

    scale = size(table, 2)/(span(2) - span(1))
    x = scale*(min(max(temperature, span(1)), span(2)) - span(1))
    part = min(max(int(x), 0), size(table, 2) - 1) + 1
    x = x - (part - 1)
    mole_fraction = min(exp(table(1, part) + x*(table(2, part) + x*(table(3, part) + x*table(4, part)))) &
                        /gas%pressure_factor, 1.0_real64)
    ratio = 1 + gas%extra_moles/gas%inert_moles
    fraction = mole_fraction/(mole_fraction + ratio*(1 - mole_fraction))
    slope = fraction*(1 - fraction + ratio*fraction)*scale*(table(2, part) + x*(2*table(3, part) + 3*x*table(4, part)))
  end subroutine saturated_fraction

  !> The mass flux of a steady film, G_Y ln(1 + B), which is exact however strong the blowing.
  pure real(real64) function film_mass_flux(ends, fraction)
    type(line_ends), intent(in) :: ends
    real(real64), intent(in) :: fraction

    film_mass_flux = ends%vapour_conductance &
                     *log(1 + ends%vapour_left*(fraction - ends%vapour)/max(1 - fraction, epsilon(fraction)))
  end function film_mass_flux

  !> The heat that reaches the interface per degree: G Pe/(exp(Pe) - 1) with Pe = mass_flux c_pv/G, to third order.
  pure real(real64) function film_conductance(ends, mass_flux)
    type(line_ends), intent(in) :: ends
    real(real64), intent(in) :: mass_flux
    real(real64) :: peclet

    peclet = mass_flux*ends%vapour_heat_capacity/ends%gas_conductance
    film_conductance = ends%heat_left*ends%gas_conductance/(1 + peclet/2 + peclet**2/6)
  end function film_conductance

  !> Finds the interface temperature at which the heat from both sides is the latent heat of the mass flux,
  !> by Newton's method within a bracket. A root beyond the table returns the table's end.
  pure subroutine solve_balance(gas, table, span, ends, latent_heat, temperature, fraction)
    type(gas_phase), intent(in) :: gas
    real(real64), contiguous, intent(in) :: table(:, :)
    real(real64), intent(in) :: span(2), latent_heat
    type(line_ends), intent(in) :: ends
    real(real64), intent(out) :: temperature, fraction
    ! Convergence is quadratic, so a change this small leaves round-off.
    real(real64), parameter :: tolerance = 1.0e-9_real64
    real(real64) :: low, high, slope, mass_flux, flux_slope, from_gas, shielding, surplus, change
    integer :: iteration

    low = span(1)
    high = span(2)
    temperature = min(max(ends%liquid_temperature, low), high)
    do iteration = 1, 60
      call saturated_fraction(gas, table, span, temperature, fraction, slope)
      if (fraction >= 1) then
        high = temperature
        temperature = (low + high)/2
        cycle
      end if
      mass_flux = film_mass_flux(ends, fraction)
      from_gas = film_conductance(ends, mass_flux)
      surplus = from_gas*(ends%gas_temperature - temperature) &
                + ends%liquid_conductance*(ends%liquid_temperature - temperature) - latent_heat*mass_flux
      flux_slope = ends%vapour_conductance*ends%vapour_left*slope*(1 - ends%vapour) &
                   /((1 - fraction)*(1 - fraction + ends%vapour_left*(fraction - ends%vapour)))
      shielding = from_gas**2*ends%vapour_heat_capacity/(ends%heat_left*ends%gas_conductance**2) &
                  *(0.5_real64 + mass_flux*ends%vapour_heat_capacity/(3*ends%gas_conductance))
      change = surplus/(from_gas + ends%liquid_conductance &
                        + flux_slope*max(latent_heat + shielding*(ends%gas_temperature - temperature), 0.0_real64))
      if (abs(change) < tolerance*temperature) then
        temperature = temperature + change
        fraction = fraction + slope*change
        return
      end if
      if (surplus > 0) low = temperature
      if (surplus < 0) high = temperature
      temperature = temperature + change
      if (temperature <= low .or. temperature >= high) temperature = (low + high)/2
    end do
  end subroutine solve_balance

end module saturation
