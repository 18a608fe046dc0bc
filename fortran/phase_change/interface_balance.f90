!> Heat and vapour through the interface, line by line between gas and liquid cells.
!>
!> The flux that a line gives to its cells is the one that sets its mass flux, so heat and vapour are conserved.
!> A cell at theta from the interface relaxes at a rate 1/theta. Its conductances are divided by
!> 1 + dt diffusivity sum(1/theta)/spacing^2, which is the backward Euler step: no theta limits the time step.
module interface_balance
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  use mixture, only: conductivity_law, diffusivity_law, gas_density, gas_of, gas_phase, heat_capacity_law, &
                     liquid_density, liquid_of, liquid_phase, property, swelling
  use profile, only: is_mixed
  use saturation, only: line_ends, saturated_fraction, solve_balance
  implicit none (type, external)
  private
  public :: exchange, evaporate_remnants

  real(real64), parameter :: closest = 1.0e-4_real64

contains

  !> Solves every line, then updates the cells and their `expansion`. Without a saturation table a line carries
  !> prescribed_flux*alignment. The results are each line's interface state, mass flux and jump in velocity.
  pure subroutine exchange(cells, gas_cells, liquid_cells, position, alignment, distance, gas_temperature, vapour, &
                           liquid_temperature, expansion, gas_constants, table, liquid_constants, saturation_table, &
                           span, prescribed_flux, energy, spacing, dt, temperature, fraction, mass_flux, jump)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: gas_cells(:), liquid_cells(:)
    real(real64), contiguous, intent(in) :: position(:), alignment(:), distance(:), gas_constants(:), liquid_constants(:)
    real(real64), contiguous, intent(inout) :: gas_temperature(:), vapour(:), liquid_temperature(:), expansion(:)
    real(real64), contiguous, intent(in) :: table(:, :, :), saturation_table(:, :)
    real(real64), intent(in) :: span(2), prescribed_flux, spacing, dt
    logical, intent(in) :: energy
    real(real64), contiguous, intent(out) :: temperature(:), fraction(:), mass_flux(:), jump(:)
    type(gas_phase) :: gas
    type(liquid_phase) :: liquid
    type(line_ends) :: ends
    real(real64), allocatable :: gas_warming(:), liquid_warming(:), enrichment(:)
    real(real64) :: density, capacity, liquid_capacity, film_temperature, film_vapour, crowding, slope, arriving
    integer :: stride(3), n, g, l

    gas = gas_of(gas_constants)
    liquid = liquid_of(liquid_constants)
    stride = strides(cells)
    allocate (gas_warming(size(position)), liquid_warming(size(position)), enrichment(size(position)))
    do n = 1, size(position)
      g = gas_cells(n)
      l = liquid_cells(n)
      ends%gas_temperature = gas_temperature(g)
      ends%liquid_temperature = liquid_temperature(l)
      ends%vapour = vapour(g)
      fraction(n) = vapour(g)
      if (size(saturation_table) > 1) then
        call saturated_fraction(gas, saturation_table, span, liquid_temperature(l), fraction(n), slope)
      end if
      film_temperature = merge((gas_temperature(g) + liquid_temperature(l))/2, gas_temperature(g), energy)
      film_vapour = (vapour(g) + fraction(n))/2
      density = gas_density(gas, gas_temperature(g), vapour(g))
      capacity = density*property(gas, table, heat_capacity_law, gas_temperature(g), vapour(g))
      liquid_capacity = liquid_density(liquid, liquid_temperature(l))*liquid%heat_capacity
      crowding = inverse_gaps(distance, g, stride)
      ends%gas_conductance = damped(property(gas, table, conductivity_law, film_temperature, film_vapour), capacity, &
                                    position(n), crowding, spacing, dt)
      ends%vapour_conductance = damped(gas_density(gas, film_temperature, film_vapour) &
                                       *property(gas, table, diffusivity_law, film_temperature, film_vapour), density, &
                                       position(n), crowding, spacing, dt)
      ends%liquid_conductance = damped(liquid%conductivity, liquid_capacity, 1 - position(n), &
                                       inverse_gaps(distance, l, stride), spacing, dt)

      temperature(n) = liquid_temperature(l)
      if (size(saturation_table) > 1) then
        if (energy) call solve_balance(gas, saturation_table, span, ends, liquid%latent_heat, temperature(n), fraction(n))
        mass_flux(n) = ends%vapour_conductance*(fraction(n) - vapour(g))/max(1 - fraction(n), epsilon(dt))
      else
        mass_flux(n) = prescribed_flux*alignment(n)
        arriving = max(mass_flux(n), 0.0_real64)
        fraction(n) = vapour(g) + arriving*(1 - vapour(g))/(arriving + ends%vapour_conductance + tiny(dt))
        if (energy) temperature(n) = temperature(n) &
          + (ends%gas_conductance*(gas_temperature(g) - temperature(n)) - liquid%latent_heat*mass_flux(n)) &
          /(ends%gas_conductance + ends%liquid_conductance + tiny(dt))
      end if

      film_temperature = merge(temperature(n), gas_temperature(g), energy)
      jump(n) = mass_flux(n)*(1/gas_density(gas, film_temperature, fraction(n)) - 1/liquid_density(liquid, temperature(n)))
      gas_warming(n) = dt/spacing*ends%gas_conductance*(film_temperature - gas_temperature(g))/capacity
      liquid_warming(n) = dt/spacing*ends%liquid_conductance*(temperature(n) - liquid_temperature(l))/liquid_capacity
      enrichment(n) = dt/spacing*ends%vapour_conductance*(fraction(n) - vapour(g))/density
    end do

    do n = 1, size(position)
      g = gas_cells(n)
      l = liquid_cells(n)
      expansion(g) = expansion(g) + jump(n)/spacing &
                     + swelling(gas, gas_temperature(g), vapour(g), gas_warming(n), enrichment(n))/dt
      expansion(l) = expansion(l) + liquid%expansion*liquid_warming(n)/dt
      gas_temperature(g) = gas_temperature(g) + gas_warming(n)
      vapour(g) = vapour(g) + enrichment(n)
      liquid_temperature(l) = liquid_temperature(l) + liquid_warming(n)
    end do
  end subroutine exchange

  !> sum(1/theta) over the crossings of a cell.
  pure real(real64) function inverse_gaps(distance, m, stride)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, intent(in) :: m, stride(3)
    real(real64) :: other
    integer :: axis, side

    inverse_gaps = 0
    do axis = 1, 3
      do side = -1, 1, 2
        other = distance(m + side*stride(axis))
        if (other > 0 .eqv. distance(m) > 0) cycle
        inverse_gaps = inverse_gaps + 1/max(distance(m)/(distance(m) - other), closest)
      end do
    end do
  end function inverse_gaps

  pure real(real64) function damped(coefficient, capacity, gap, crowding, spacing, dt)
    real(real64), intent(in) :: coefficient, capacity, gap, crowding, spacing, dt

    damped = coefficient/(max(gap, closest)*(spacing + dt*coefficient*crowding/(capacity*spacing)))
  end function damped

  !> Evaporates liquid that no crossing belongs to: the last of a droplet, or a wisp. It shows as a gas cell from
  !> which the distance hardly rises, and goes as droplets of one cell's diameter would, at their wet bulb.
  !> Returns the `expansion` of each listed cell and the mass evaporated, over a cell's volume.
  pure subroutine evaporate_remnants(cells, listed, liquid_fraction, distance, gas_temperature, vapour, &
                                     gas_constants, table, liquid_constants, saturation_table, span, prescribed_flux, &
                                     energy, spacing, dt, expansion, evaporated)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: liquid_fraction(:), gas_temperature(:), vapour(:)
    real(real64), contiguous, intent(out) :: expansion(:)
    real(real64), contiguous, intent(in) :: distance(:), gas_constants(:), liquid_constants(:)
    real(real64), contiguous, intent(in) :: table(:, :, :), saturation_table(:, :)
    real(real64), intent(in) :: span(2), prescribed_flux, spacing, dt
    logical, intent(in) :: energy
    real(real64), intent(out) :: evaporated
    type(gas_phase) :: gas
    type(liquid_phase) :: liquid
    type(line_ends) :: ends
    real(real64) :: rise, area, density, capacity, temperature, fraction, slope, mass, warming, enrichment
    integer :: stride(3), n, m, axis

    gas = gas_of(gas_constants)
    liquid = liquid_of(liquid_constants)
    stride = strides(cells)
    evaporated = 0
    expansion = 0
    do n = 1, size(listed)
      m = listed(n)
      if (distance(m) > 0 .or. .not. is_mixed(distance(m))) cycle
      rise = 0
      do axis = 1, 3
        rise = rise + max(distance(m + stride(axis)) - distance(m), distance(m - stride(axis)) - distance(m), 0.0_real64)**2
      end do
      if (rise >= 0.25_real64) cycle
      if (inverse_gaps(distance, m, stride) > 0) cycle
      area = 6*liquid_fraction(m)*(1 - 4*rise)
      density = gas_density(gas, gas_temperature(m), vapour(m))
      capacity = density*property(gas, table, heat_capacity_law, gas_temperature(m), vapour(m))
      temperature = liquid%temperature
      mass = dt/spacing*area*prescribed_flux
      if (size(saturation_table) > 1) then
        ends = line_ends(gas_temperature(m), temperature, vapour(m), &
                         damped(2*area*property(gas, table, conductivity_law, gas_temperature(m), vapour(m)), capacity, &
                                1.0_real64, 1.0_real64, spacing, dt), 0.0_real64, &
                         damped(2*area*density*property(gas, table, diffusivity_law, gas_temperature(m), vapour(m)), &
                                density, 1.0_real64, 1.0_real64, spacing, dt))
        call saturated_fraction(gas, saturation_table, span, temperature, fraction, slope)
        if (energy) call solve_balance(gas, saturation_table, span, ends, liquid%latent_heat, temperature, fraction)
        mass = dt/spacing*ends%vapour_conductance*(fraction - vapour(m))/max(1 - fraction, epsilon(dt))
      end if
      ! A tenth of the cell's gas in a step keeps the blowing gentle.
      mass = min(max(mass, 0.0_real64), liquid%density*liquid_fraction(m), density/10)
      enrichment = mass*(1 - vapour(m))/(density + mass)
      warming = merge(mass*(capacity/density*(temperature - gas_temperature(m)) - liquid%latent_heat) &
                      /(capacity*(1 + mass/density)), 0.0_real64, energy)
      expansion(n) = (mass*(1/density - 1/liquid%density) &
                      + swelling(gas, gas_temperature(m), vapour(m), warming, enrichment))/dt
      gas_temperature(m) = gas_temperature(m) + warming
      vapour(m) = vapour(m) + enrichment
      liquid_fraction(m) = max(liquid_fraction(m) - mass/liquid%density, 0.0_real64)
      evaporated = evaporated + mass
    end do
  end subroutine evaporate_remnants

end module interface_balance
