!> Explicit diffusion within each phase. What passes through the interface is left to `interface_balance`.
module diffusion
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: delayed_rows, row_start, strides
  use mixture, only: conductivity_law, diffusivity_law, gas_density, gas_of, gas_phase, heat_capacity_excess_law, &
                     heat_capacity_law, liquid_density, liquid_of, liquid_phase, property_row, swell
  use distances, only: liquid_held
  implicit none (type, external)
  private
  public :: diffuse_gas, diffuse_liquid

contains

  !>   rho dY/dt = div(rho D grad(Y))
  !>   rho c_p dT/dt = div(k grad(T)) + dp_th/dt + rho D (c_pv - c_pg) grad(T).grad(Y)
  !>
  !> Also sets `expansion` to the divergence that these changes cause, and finds the largest diffusivity.
  pure subroutine diffuse_gas(cells, temperature, vapour, distance, expansion, gas_constants, table, spacing, dt, &
                              compression, energy, largest_diffusivity)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: temperature(:), vapour(:), expansion(:)
    real(real64), contiguous, intent(in) :: distance(:), gas_constants(:), table(:, :, :)
    real(real64), intent(in) :: spacing, dt, compression
    logical, intent(in) :: energy
    real(real64), intent(out) :: largest_diffusivity
    type(gas_phase) :: gas
    type(delayed_rows) :: new_temperature, new_vapour
    ! k and rho D on three planes in turn, zero in the liquid.
    real(real64), allocatable :: conductivity(:, :, :), conductance(:, :, :)
    real(real64), dimension(cells(1)) :: heat, mass, capacity, excess, largest
    real(real64) :: volume, warming, enrichment, swelling, factor, heated
    integer :: stride(3), nx, i, j, k, m, row, here
    logical :: enthalpy_diffuses

    gas = gas_of(gas_constants)
    nx = cells(1)
    stride = strides(cells)
    factor = dt/spacing**2
    heated = merge(1, 0, energy)
    enthalpy_diffuses = energy .and. any(abs(table(:, :, heat_capacity_excess_law)) > 0)
    allocate (conductivity(0:nx + 1, 0:cells(2) + 1, 0:2), conductance(0:nx + 1, 0:cells(2) + 1, 0:2))
    largest = 0
    do k = -1, cells(3)
      do j = 0, cells(2) + 1
        row = row_start(cells, j, k + 1)
        call transport_properties(gas, table, temperature(row:row + nx + 1), vapour(row:row + nx + 1), &
                                  distance(row:row + nx + 1), conductivity(:, j, modulo(k + 1, 3)), &
                                  conductance(:, j, modulo(k + 1, 3)))
      end do
      if (k < 1) cycle
      here = modulo(k, 3)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        call net_flux(row, stride, temperature, conductivity, j, k, heat)
        call net_flux(row, stride, vapour, conductance, j, k, mass)
        call property_row(gas, table, heat_capacity_law, temperature(row + 1:row + nx), &
                          vapour(row + 1:row + nx), capacity)
        if (enthalpy_diffuses) then
          call property_row(gas, table, heat_capacity_excess_law, temperature(row + 1:row + nx), &
                            vapour(row + 1:row + nx), excess)
          call add_enthalpy_diffusion(row, stride, temperature, vapour, conductance(1:nx, j, here), excess, heat)
        end if
        do i = 1, nx
          m = row + i
          volume = merge(1/(gas_density(gas, temperature(m), vapour(m))*capacity(i)), 0.0_real64, distance(m) <= 0)
          largest(i) = max(largest(i), volume*heated*conductivity(i, j, here), &
                           volume*capacity(i)*conductance(i, j, here))
          warming = heated*volume*(factor*heat(i) + compression)
          enrichment = factor*volume*capacity(i)*mass(i)
          call swell(gas, temperature(m), vapour(m), warming, enrichment, swelling)
          expansion(m) = merge(swelling*(1/dt), 0.0_real64, distance(m) <= 0)
          heat(i) = temperature(m) + warming
          ! Convection leaves tiny undershoots at the edge of a plume.
          mass(i) = merge(min(max(vapour(m) + enrichment, 0.0_real64), 1.0_real64), vapour(m), distance(m) <= 0)
        end do
        call new_temperature%put(cells, temperature, j, k, heat)
        call new_vapour%put(cells, vapour, j, k, mass)
      end do
    end do
    call new_temperature%finish(cells, temperature)
    call new_vapour%finish(cells, vapour)
    largest_diffusivity = maxval(largest)
  end subroutine diffuse_gas

  pure subroutine transport_properties(gas, table, temperature, vapour, distance, conductivity, conductance)
    type(gas_phase), intent(in) :: gas
    real(real64), contiguous, intent(in) :: table(:, :, :), temperature(:), vapour(:), distance(:)
    real(real64), contiguous, intent(out) :: conductivity(:), conductance(:)
    integer :: i

    call property_row(gas, table, conductivity_law, temperature, vapour, conductivity)
    call property_row(gas, table, diffusivity_law, temperature, vapour, conductance)
    do i = 1, size(distance)
      conductivity(i) = merge(conductivity(i), 0.0_real64, distance(i) <= 0)
      conductance(i) = merge(conductance(i)*gas_density(gas, temperature(i), vapour(i)), 0.0_real64, distance(i) <= 0)
    end do
  end subroutine transport_properties

  !> The sum over faces of the mean coefficient times the difference. A neighbour without a coefficient is shut out.
  pure subroutine net_flux(row, stride, field, coefficient, j, k, flux)
    integer, intent(in) :: row, stride(3), j, k
    real(real64), contiguous, intent(in) :: field(:), coefficient(0:, 0:, 0:)
    real(real64), contiguous, intent(out) :: flux(:)
    real(real64) :: own, centre
    integer :: i, m, here, below, above

    here = modulo(k, 3)
    below = modulo(k - 1, 3)
    above = modulo(k + 1, 3)
    do i = 1, size(flux)
      m = row + i
      own = coefficient(i, j, here)
      centre = field(m)
      flux(i) = (face(own, coefficient(i + 1, j, here))*(field(m + 1) - centre) &
                 + face(own, coefficient(i - 1, j, here))*(field(m - 1) - centre) &
                 + face(own, coefficient(i, j + 1, here))*(field(m + stride(2)) - centre) &
                 + face(own, coefficient(i, j - 1, here))*(field(m - stride(2)) - centre) &
                 + face(own, coefficient(i, j, above))*(field(m + stride(3)) - centre) &
                 + face(own, coefficient(i, j, below))*(field(m - stride(3)) - centre))/2
    end do
  end subroutine net_flux

  elemental real(real64) function face(own, other)
    real(real64), intent(in) :: own, other

    face = merge(own + other, 0.0_real64, other > 0)
  end function face

  pure subroutine add_enthalpy_diffusion(row, stride, temperature, vapour, conductance, excess, heat)
    integer, intent(in) :: row, stride(3)
    real(real64), contiguous, intent(in) :: temperature(:), vapour(:), conductance(:), excess(:)
    real(real64), contiguous, intent(inout) :: heat(:)
    integer :: i, m, axis, step

    do axis = 1, 3
      step = stride(axis)
      do i = 1, size(heat)
        m = row + i
        heat(i) = heat(i) + conductance(i)*excess(i)/4*(temperature(m + step) - temperature(m - step)) &
                  *(vapour(m + step) - vapour(m - step))
      end do
    end do
  end subroutine add_enthalpy_diffusion

  !> rho_l c_l dT/dt = k_l laplacian(T), and beta dT/dt for the divergence.
  pure subroutine diffuse_liquid(cells, temperature, distance, expansion, wet, liquid_constants, spacing, dt)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: temperature(:), expansion(:)
    real(real64), contiguous, intent(in) :: distance(:), liquid_constants(:)
    integer(int8), contiguous, intent(in) :: wet(:, :)
    real(real64), intent(in) :: spacing, dt
    type(liquid_phase) :: liquid
    type(delayed_rows) :: new
    real(real64) :: warming(cells(1))
    integer :: stride(3), i, j, k, m, first, last, axis, step

    liquid = liquid_of(liquid_constants)
    stride = strides(cells)
    do k = 1, cells(3)
      do j = 1, cells(2)
        if (wet(j, k) == 0) then
          call new%skip(cells, temperature, j, k)
          cycle
        end if
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        warming = 0
        do axis = 1, 3
          step = stride(axis)
          do i = 1, cells(1)
            m = first + i - 1
            warming(i) = warming(i) &
                         + merge(temperature(m + step) - temperature(m), 0.0_real64, distance(m + step) > 0) &
                         + merge(temperature(m - step) - temperature(m), 0.0_real64, distance(m - step) > 0)
          end do
        end do
        warming = merge(warming, 0.0_real64, distance(first:last) > 0) &
                  *(dt*liquid%conductivity/(spacing**2*liquid%heat_capacity*liquid%density))
        if (abs(liquid%expansion) > 0) then
          warming = warming*liquid%density/liquid_density(liquid, temperature(first:last))
          expansion(first:last) = expansion(first:last) + liquid%expansion/dt*warming
        end if
        do i = 1, cells(1)
          m = first + i - 1
          warming(i) = temperature(m) + warming(i)/liquid_held(distance, m, stride)
        end do
        call new%put(cells, temperature, j, k, warming)
      end do
    end do
    call new%finish(cells, temperature)
  end subroutine diffuse_liquid

end module diffusion
