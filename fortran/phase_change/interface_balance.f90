!> The mass that evaporates from each piece of interface, with heat and vapour in balance across it.
!>
!> The three scalars of its cell are implicit, as `cut_diffusion` has prepared them. Each reaches the interface
!> through a steady film, which is exact however strong the blowing. Contents are over a cell's volume.
module interface_balance
  use, intrinsic :: iso_fortran_env, only: real64
  use mixture, only: phase, phase_of, saturated_fraction
  implicit none (type, external)
  private
  public :: balance_pieces

  ! The columns of the scalars.
  integer, parameter :: vapour = 1, gas_heat = 2, liquid_heat = 3

  type :: piece
    real(real64) :: conductance(3), reservoir(3), unforced(3)
    !> Of the vapour and of the liquid.
    real(real64) :: heat_capacity(2:3), latent_heat
    logical :: energy
  end type piece

contains

  !> `limits(piece, :)` are the least and the most that can evaporate. Without a saturation table, `evaporated` comes
  !> in as what is prescribed, and else as a guess. `surface` returns Y and T on the interface.
  pure subroutine balance_pieces(conductance, reservoir, unforced, heat_capacity, limits, gas_constants, &
                                 saturation_table, span, latent_heat, energy, evaporated, surface, solved)
    real(real64), contiguous, intent(in) :: conductance(:, :), reservoir(:, :), unforced(:, :)
    real(real64), contiguous, intent(in) :: heat_capacity(:, :), limits(:, :), gas_constants(:), saturation_table(:, :)
    real(real64), contiguous, intent(in) :: latent_heat(:)
    real(real64), intent(in) :: span(2)
    logical, intent(in) :: energy
    real(real64), contiguous, intent(inout) :: evaporated(:)
    real(real64), contiguous, intent(out) :: surface(:, :), solved(:, :)
    real(real64), parameter :: least = 1.0e-100_real64
    type(piece) :: here
    real(real64) :: slope, films(2:3), added
    integer :: n

    solved = unforced
    do n = 1, size(evaporated)
      here = piece(max(conductance(n, :), least), max(reservoir(n, :), least), unforced(n, :), heat_capacity(n, :), &
                   latent_heat(n), energy)
      evaporated(n) = min(max(evaporated(n), limits(n, 1)), limits(n, 2))
      if (size(saturation_table) > 1) then
        call solve(here, phase_of(gas_constants), saturation_table, span, limits(n, :), evaporated(n))
      end if
      call surface_vapour(here, evaporated(n), surface(n, 1), slope)
      call surface_temperature(here, evaporated(n), surface(n, 2), slope, films)
      ! A prescribed flux may condense more than the vapour that there is.
      surface(n, 1) = max(surface(n, 1), 0.0_real64)
      added = max(evaporated(n), -here%reservoir(vapour)*min(max(unforced(n, vapour), 0.0_real64), 0.999_real64))
      solved(n, vapour) = unforced(n, vapour) + added*(1 - unforced(n, vapour))/(here%reservoir(vapour) + added)
      if (energy) solved(n, 2:3) = unforced(n, 2:3) &
                                   + films/(here%reservoir(2:3) + films)*(surface(n, 2) - unforced(n, 2:3))
    end do
  end subroutine balance_pieces

  !> The mass at which the surface is saturated, by secant steps within a bracket, or else the nearer limit.
  pure subroutine solve(here, gas, table, span, limits, mass)
    type(piece), intent(in) :: here
    type(phase), intent(in) :: gas
    real(real64), contiguous, intent(in) :: table(:, :)
    real(real64), intent(in) :: span(2), limits(2)
    real(real64), intent(inout) :: mass
    ! Convergence is faster than linear, so a step from a residual this small leaves round-off.
    real(real64), parameter :: tolerance = 1.0e-10_real64
    real(real64) :: low, high, fraction, temperature, saturated, slopes(3), films(2), residual, slope, last(2), next
    logical :: tried(2)
    integer :: iteration

    low = max(limits(1), -here%reservoir(vapour)*min(max(here%unforced(vapour), 0.0_real64), 1 - epsilon(low)))
    ! Beyond the last two, the surface would be all vapour.
    high = max(min(limits(2), 1.0e4_real64*here%reservoir(vapour), 10*here%conductance(vapour)), low)
    mass = min(max(mass, low), high)
    tried = .false.
    last = mass
    do iteration = 1, 100
      call surface_vapour(here, mass, fraction, slopes(1))
      call surface_temperature(here, mass, temperature, slopes(2), films)
      call saturated_fraction(gas, table, span, temperature, saturated, slopes(3))
      residual = fraction - saturated
      slope = slopes(1) - slopes(2)*slopes(3)
      if (abs(mass - last(1)) > 0 .and. (residual - last(2))*(mass - last(1)) > 0) then
        slope = (residual - last(2))/(mass - last(1))
      end if
      last = [mass, residual]
      if (residual < 0) low = mass
      if (residual > 0) high = mass
      tried = tried .or. [residual < 0, residual > 0]
      next = mass - residual/max(slope, tiny(slope)**0.5_real64)
      if (next <= low .and. tried(1) .or. next >= high .and. tried(2)) then
        if (abs(residual) > tolerance*saturated) next = (low + high)/2
      end if
      mass = min(max(next, low), high)
      if (abs(residual) <= tolerance*saturated .or. high - low <= 4*epsilon(low)*abs(high)) return
    end do
  end subroutine solve

  !> 1 - Y on the interface is that of the cell times exp(-mass/conductance), and the vapour dilutes the cell.
  pure subroutine surface_vapour(here, mass, fraction, slope)
    type(piece), intent(in) :: here
    real(real64), intent(in) :: mass
    real(real64), intent(out) :: fraction, slope
    real(real64) :: held, inert

    held = max(here%reservoir(vapour) + mass, epsilon(mass)*here%reservoir(vapour))
    inert = (1 - here%unforced(vapour))*here%reservoir(vapour)/held &
            *exp(min(-mass/here%conductance(vapour), 30.0_real64))
    fraction = 1 - inert
    slope = inert*(1/here%conductance(vapour) + 1/held)
  end subroutine surface_vapour

  !> The temperature at which both sides conduct the latent heat of the mass, and roughly its slope.
  !> `films` is the heat that each side's cell gains per degree, by conduction and with the mass that crosses.
  pure subroutine surface_temperature(here, mass, temperature, slope, films)
    type(piece), intent(in) :: here
    real(real64), intent(in) :: mass
    real(real64), intent(out) :: temperature, slope, films(2:3)
    real(real64) :: carried(2:3), peclet(2:3), conducted(2:3)

    temperature = here%unforced(liquid_heat)
    slope = 0
    films = 0
    if (.not. here%energy) return
    carried = [mass, -mass]*here%heat_capacity
    ! conductance Pe/(exp(Pe) - 1), to third order.
    peclet = min(abs(carried)/here%conductance(2:3), 1.0e30_real64)
    conducted = here%conductance(2:3)/(1 + peclet*(0.5_real64 + peclet*(1/6.0_real64))) + max(-carried, 0.0_real64)
    films = max(conducted + carried, 0.0_real64)
    conducted = conducted*(here%reservoir(2:3)/(here%reservoir(2:3) + films))
    slope = -here%latent_heat/sum(conducted)
    temperature = temperature + conducted(gas_heat)/sum(conducted)*(here%unforced(gas_heat) - temperature) + slope*mass
  end subroutine surface_temperature

end module interface_balance
