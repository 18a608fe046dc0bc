!> The state of the interface on one line between the phases: saturated, with heat and vapour in balance.
module saturation
  use, intrinsic :: iso_fortran_env, only: real64
  use mixture, only: gas_phase
  implicit none (type, external)
  private
  public :: line_ends, saturated_fraction, solve_balance

  !> The cells at the two ends of a line, and the conductances between them and the interface.
  type :: line_ends
    real(real64) :: gas_temperature, liquid_temperature, vapour
    real(real64) :: gas_conductance, liquid_conductance, vapour_conductance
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

  !> Solves G_g (T_g - T) + G_l (T_l - T) = h_lv G_Y (Y_sat(T) - Y)/(1 - Y_sat(T)) for the interface temperature,
  !> by Newton's method within a bracket. A root beyond the table returns the table's end.
  pure subroutine solve_balance(gas, table, span, ends, latent_heat, temperature, fraction)
    type(gas_phase), intent(in) :: gas
    real(real64), contiguous, intent(in) :: table(:, :)
    real(real64), intent(in) :: span(2), latent_heat
    type(line_ends), intent(in) :: ends
    real(real64), intent(out) :: temperature, fraction
    ! Convergence is quadratic, so a change this small leaves round-off.
    real(real64), parameter :: tolerance = 1.0e-9_real64
    real(real64) :: low, high, slope, surplus, change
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
      surplus = ends%gas_conductance*(ends%gas_temperature - temperature) &
                + ends%liquid_conductance*(ends%liquid_temperature - temperature) &
                - latent_heat*ends%vapour_conductance*(fraction - ends%vapour)/(1 - fraction)
      change = surplus/(ends%gas_conductance + ends%liquid_conductance &
                        + latent_heat*ends%vapour_conductance*slope*(1 - ends%vapour)/(1 - fraction)**2)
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
