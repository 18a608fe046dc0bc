!> Heat and vapour through the interface, line by line between gas and liquid cells.
!>
!> The flux that a line gives to its cells is the one that sets its mass flux, so heat and vapour are conserved.
!> A cell at theta from the interface relaxes at a rate 1/theta. Its conductances are divided by
!> 1 + dt diffusivity sum(1/theta)/spacing^2, which is the backward Euler step: no theta limits the time step.
module interface_balance
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  use mixture, only: conductivity_law, diffusivity_law, gas_density, gas_of, gas_phase, heat_capacity_law, &
                     liquid_density, liquid_of, liquid_phase, property, swell
  use distances, only: in_band, liquid_held
  use saturation, only: film_conductance, film_mass_flux, line_ends, saturated_fraction, solve_balance
  implicit none (type, external)
  private
  public :: exchange, evaporate_remnants

  real(real64), parameter :: closest = 1.0e-4_real64

contains

  !> Solves every line, then updates the cells and their `expansion`. Without a saturation table a line carries
  !> prescribed_flux*alignment. The results are each line's interface state and mass flux.
  pure subroutine exchange(cells, gas_cells, liquid_cells, position, alignment, distance, gas_temperature, vapour, &
                           liquid_temperature, expansion, gas_constants, table, liquid_constants, saturation_table, &
                           span, prescribed_flux, energy, spacing, dt, temperature, fraction, mass_flux)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: gas_cells(:), liquid_cells(:)
    real(real64), contiguous, intent(in) :: position(:), alignment(:), distance(:)
    real(real64), contiguous, intent(in) :: gas_constants(:), liquid_constants(:)
    real(real64), contiguous, intent(inout) :: gas_temperature(:), vapour(:), liquid_temperature(:), expansion(:)
    real(real64), contiguous, intent(in) :: table(:, :, :), saturation_table(:, :)
    real(real64), intent(in) :: span(2), prescribed_flux, spacing, dt
    logical, intent(in) :: energy
    real(real64), contiguous, intent(out) :: temperature(:), fraction(:), mass_flux(:)
    type(gas_phase) :: gas
    type(liquid_phase) :: liquid
    type(line_ends) :: ends
    real(real64), allocatable :: gas_warming(:), liquid_warming(:), enrichment(:), volume(:), held(:)
    real(real64), allocatable :: old_temperature(:), old_vapour(:), old_expansion(:)
    real(real64) :: density, capacity, liquid_capacity, film_temperature, film_vapour, crowding, slope
    real(real64) :: gap, coefficient, transfer_number, blown, swelling
    integer :: stride(3), n, g, l

    gas = gas_of(gas_constants)
    liquid = liquid_of(liquid_constants)
    stride = strides(cells)
    allocate (gas_warming, liquid_warming, enrichment, volume, held, mold=position)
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
      held(n) = liquid_held(distance, l, stride)
      liquid_capacity = held(n)*liquid_density(liquid, liquid_temperature(l))*liquid%heat_capacity
      gap = max(position(n), closest)*spacing
      crowding = dt*inverse_gaps(distance, g, stride)/spacing**2
      coefficient = property(gas, table, conductivity_law, film_temperature, film_vapour)
      ends%gas_conductance = coefficient/gap
      ends%heat_left = 1/(1 + crowding*coefficient/capacity)
      coefficient = gas_density(gas, film_temperature, film_vapour) &
                    *property(gas, table, diffusivity_law, film_temperature, film_vapour)
      ends%vapour_conductance = coefficient/gap
      ends%vapour_left = 1/(1 + crowding*coefficient/density)
      ends%vapour_heat_capacity = property(gas, table, heat_capacity_law, film_temperature, 1.0_real64)
      crowding = dt*inverse_gaps(distance, l, stride)/spacing**2
      ends%liquid_conductance = liquid%conductivity/(max(1 - position(n), closest)*spacing &
                                                     *(1 + crowding*liquid%conductivity/liquid_capacity))

      temperature(n) = liquid_temperature(l)
      if (size(saturation_table) > 1) then
        if (energy) call solve_balance(gas, saturation_table, span, ends, liquid%latent_heat, &
                                       temperature(n), fraction(n))
        mass_flux(n) = film_mass_flux(ends, fraction(n))
      else
        mass_flux(n) = prescribed_flux*alignment(n)
        transfer_number = (exp(min(max(mass_flux(n), 0.0_real64)/ends%vapour_conductance, 20.0_real64)) - 1) &
                          /ends%vapour_left
        fraction(n) = (vapour(g) + transfer_number)/(1 + transfer_number)
        coefficient = film_conductance(ends, mass_flux(n))
        if (energy) temperature(n) = temperature(n) &
          + (coefficient*(gas_temperature(g) - temperature(n)) - liquid%latent_heat*mass_flux(n)) &
          /(coefficient + ends%liquid_conductance)
      end if

      ! Of the vapour, what does not fill the room that the liquid leaves blows into the cell.
      film_temperature = merge(temperature(n), gas_temperature(g), energy)
      blown = mass_flux(n)*(1 - gas_density(gas, film_temperature, fraction(n))/liquid_density(liquid, temperature(n)))
      volume(n) = blown/density
      gas_warming(n) = dt/spacing*(film_conductance(ends, mass_flux(n))/capacity + volume(n)) &
                       *(film_temperature - gas_temperature(g))
      enrichment(n) = dt/spacing*(mass_flux(n)*(1 - fraction(n))/density + volume(n)*(fraction(n) - vapour(g)))
      liquid_warming(n) = dt/spacing*ends%liquid_conductance*(temperature(n) - liquid_temperature(l))/liquid_capacity
      ! Condensate arrives at the interface's temperature, but the cells that it fills have the extrapolated one.
      liquid_warming(n) = liquid_warming(n) + dt/spacing*max(-mass_flux(n), 0.0_real64)/(held(n)*liquid%density) &
                          *(temperature(n) - position(n)*liquid_temperature(l) &
                            - (1 - position(n))*liquid_temperature(g))
    end do

    call add_up(liquid_cells, liquid_warming, liquid_temperature)
    if (abs(liquid%expansion) > 0) call add_up(liquid_cells, liquid%expansion/dt*held*liquid_warming, expansion)

    ! A gas cell takes the sum of its lines' changes, whatever their order. What it pushes out has its new state.
    old_temperature = gas_temperature(gas_cells)
    old_vapour = vapour(gas_cells)
    old_expansion = expansion(gas_cells)
    call add_up(gas_cells, gas_warming, gas_temperature)
    call add_up(gas_cells, enrichment, vapour)
    call add_up(gas_cells, volume/spacing, expansion)
    volume = dt*(expansion(gas_cells) - old_expansion)
    gas_warming = (gas_temperature(gas_cells) - old_temperature)/(1 + max(volume, 0.0_real64))
    enrichment = (vapour(gas_cells) - old_vapour)/(1 + max(volume, 0.0_real64))
    do n = 1, size(position)
      call swell(gas, old_temperature(n), old_vapour(n), gas_warming(n), enrichment(n), swelling)
      gas_temperature(gas_cells(n)) = old_temperature(n) + gas_warming(n)
      vapour(gas_cells(n)) = old_vapour(n) + enrichment(n)
      expansion(gas_cells(n)) = old_expansion(n) + (volume(n)*(1 + swelling) + swelling)/dt
    end do
  end subroutine exchange

  pure subroutine add_up(targets, changes, field)
    integer, contiguous, intent(in) :: targets(:)
    real(real64), contiguous, intent(in) :: changes(:)
    real(real64), contiguous, intent(inout) :: field(:)
    integer :: n

    do n = 1, size(targets)
      field(targets(n)) = field(targets(n)) + changes(n)
    end do
  end subroutine add_up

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
    real(real64) :: rise, area, density, capacity, temperature, fraction, slope, mass, warming, enrichment, swelling
    integer :: stride(3), n, m, axis

    gas = gas_of(gas_constants)
    liquid = liquid_of(liquid_constants)
    stride = strides(cells)
    evaporated = 0
    expansion = 0
    do n = 1, size(listed)
      m = listed(n)
      if (distance(m) > 0 .or. .not. in_band(distance(m))) cycle
      rise = 0
      do axis = 1, 3
        rise = rise + (max(distance(m + stride(axis)), distance(m - stride(axis)), distance(m)) - distance(m))**2
      end do
      if (rise >= 0.25_real64) cycle
      if (inverse_gaps(distance, m, stride) > 0) cycle
      area = 6*liquid_fraction(m)*(1 - 4*rise)
      density = gas_density(gas, gas_temperature(m), vapour(m))
      capacity = density*property(gas, table, heat_capacity_law, gas_temperature(m), vapour(m))
      temperature = liquid%temperature
      mass = dt/spacing*area*prescribed_flux
      if (size(saturation_table) > 1) then
        ! Sh = Nu = 2.
        ends = line_ends(gas_temperature(m), temperature, vapour(m), &
                         2/spacing*property(gas, table, conductivity_law, gas_temperature(m), vapour(m)), 0.0_real64, &
                         2/spacing*density*property(gas, table, diffusivity_law, gas_temperature(m), vapour(m)), &
                         1.0_real64, 1.0_real64, capacity/density)
        call saturated_fraction(gas, saturation_table, span, temperature, fraction, slope)
        if (energy) call solve_balance(gas, saturation_table, span, ends, liquid%latent_heat, temperature, fraction)
        mass = dt/spacing*area*film_mass_flux(ends, fraction)
      end if
      ! A tenth of the cell's gas in a step keeps the blowing gentle.
      mass = min(max(mass, 0.0_real64), liquid%density*liquid_fraction(m), density/10)
      enrichment = mass*(1 - vapour(m))/(density + mass)
      warming = merge(mass*(capacity/density*(temperature - gas_temperature(m)) - liquid%latent_heat) &
                      /(capacity*(1 + mass/density)), 0.0_real64, energy)
      call swell(gas, gas_temperature(m), vapour(m), warming, enrichment, swelling)
      expansion(n) = (mass*(1/density - 1/liquid%density) + swelling)/dt
      gas_temperature(m) = gas_temperature(m) + warming
      vapour(m) = vapour(m) + enrichment
      liquid_fraction(m) = max(liquid_fraction(m) - mass/liquid%density, 0.0_real64)
      evaporated = evaporated + mass
    end do
  end subroutine evaporate_remnants

end module interface_balance
