!> The mass that evaporates from each piece of interface, with heat and vapour in balance across it.
!>
!> The three scalars of its cell are implicit, as `cut_steps` has prepared them. Each reaches the interface
!> through a steady film, which is exact however strong the blowing. Contents are over a cell's volume.
module interface_balance
  use component_fluxes, only: crossing_heats, divide_mass, saturate_blend
  use kinds, only: least, wp
  use mixture, only: phase, phase_of
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: balance_pieces

  ! The columns of the scalars.
  integer, parameter :: vapour = 1, gas_heat = 2, liquid_heat = 3
  !> The vapour among the gas's scalars.
  integer, parameter :: vapour_species = 2
  !> A prescribed flux leaves this little of a cell's gas at least.
  real(wp), parameter :: most_condensed = 0.999_wp
  !> The surface would be all vapour beyond these multiples of the cell's diagonal, and of its conductance.
  real(wp), parameter :: most_diagonals = 1.0e4_wp, most_conductances = 10
  !> Keep an exponential, and the square of a Peclet number, finite.
  real(wp), parameter :: largest_exponent = 30, largest_peclet = 1.0e30_wp
  integer, parameter :: most_iterations = 100
  !> So many pieces iterate together, until the last of them has converged.
  integer, parameter :: few = 16

  !> Gathered so that their arithmetic vectorises.
  type :: pieces
    integer :: count
    real(wp), dimension(few, 3) :: conductance, diagonal, unforced
    !> Of the vapour and of the liquid.
    real(wp) :: heat_capacity(few, 2:3)
    real(wp), dimension(few) :: latent_heat, radiation
    logical :: energy
  end type pieces

contains

  !> `limits(piece, :)` are the least and the most that can evaporate. Without a saturation table, `evaporated` comes
  !> in as what is prescribed, and else as a guess. `surface` returns Y and T on the interface, and `solved` comes
  !> in as what the cell would come to without it. `heats(piece, :)` are the heat capacities of the vapour and of the
  !> liquid, the latent heat and the absorbed radiation.
  !>
  !> A liquid of several components has their `parts(:, :, piece)` of `component_fluxes`, and a table for each in turn.
  !> Its vapour is the sum of theirs. A pure liquid has one row of parts.
  subroutine balance_pieces(conductance, diagonal, heats, limits, gas_laws, saturation_table, span, tolerance, &
                            evaporated, surface, solved, parts)
    real(wp), contiguous, intent(in) :: conductance(:, :), diagonal(:, :)
    real(wp), contiguous, intent(in) :: heats(:, :), limits(:, :), gas_laws(:), saturation_table(:, :)
    real(wp), intent(in) :: span(2), tolerance
    real(wp), contiguous, intent(inout) :: evaporated(:), surface(:, :), solved(:, :), parts(:, :, :)
    type(phase) :: gas
    type(pieces) :: here
    real(wp), dimension(few) :: mass, fraction, temperature, slope, going
    real(wp) :: films(few, 2:3), crossing(few, 3), bounds(few, 2), added
    integer :: start, i, n, last, own(2)

    gas = phase_of(gas_laws)
    !$omp parallel do private(here, mass, fraction, temperature, slope, going, films, crossing, bounds) &
    !$omp private(added, n, last, own) schedule(dynamic, 8)
    do start = 0, size(evaporated) - 1, few
      n = min(few, size(evaporated) - start)
      last = start + n
      here%count = n
      here%conductance(:n, :) = max(conductance(start + 1:last, :), least)
      here%diagonal(:n, :) = max(diagonal(start + 1:last, :), least)
      here%unforced(:n, :) = solved(start + 1:last, :)
      here%heat_capacity(:n, :) = heats(start + 1:last, :2)
      here%latent_heat(:n) = heats(start + 1:last, 3)
      here%radiation(:n) = heats(start + 1:last, 4)
      here%energy = gas%heated
      bounds(:n, :) = limits(start + 1:last, :)
      mass(:n) = min(max(evaporated(start + 1:last), bounds(:n, 1)), bounds(:n, 2))
      going(:n) = max(conductance(start + 1:last, 1), conductance(start + 1:last, 2), conductance(start + 1:last, 3), &
                      abs(evaporated(start + 1:last)))
      own = merge([start + 1, last], [1, 0], size(parts, 1) > 1 .and. size(saturation_table) > 1)
      if (size(saturation_table) > 1) then
        call solve(here, gas, saturation_table, span, bounds, tolerance, going, mass, parts(:, :, own(1):own(2)))
      end if
      call cross_interface(here, going, mass, parts(:, :, own(1):own(2)), fraction, slope, crossing)
      call surface_temperature(here, crossing, temperature, slope, films)
      do i = 1, n
        if (going(i) <= 0) cycle
        evaporated(start + i) = mass(i)
        ! A prescribed flux may condense more than the vapour that there is.
        surface(start + i, :2) = [max(fraction(i), 0.0_wp), temperature(i)]
        associate (unforced => here%unforced(i, :), held => here%diagonal(i, :))
          added = max(mass(i), -held(vapour)*min(max(unforced(vapour), 0.0_wp), most_condensed))
          solved(start + i, vapour) = unforced(vapour) + added*(1 - unforced(vapour))/(held(vapour) + added)
          if (gas%heated) solved(start + i, 2:3) = &
            unforced(2:3) + films(i, :)/(held(2:3) + films(i, :))*(temperature(i) - unforced(2:3))
        end associate
      end do
    end do
  end subroutine balance_pieces

  !> The masses at which the surfaces are saturated, by secant steps within a bracket, or else the nearer limits.
  !> One more step follows a residual within the `tolerance`, and converges faster than linearly.
  !> Only the pieces for which `wanted` is positive change.
  pure subroutine solve(here, gas, table, span, limits, tolerance, wanted, mass, parts)
    type(pieces), intent(in) :: here
    type(phase), intent(in) :: gas
    real(wp), contiguous, intent(in) :: table(:, :)
    real(wp), intent(in) :: span(2), limits(few, 2), tolerance, wanted(few)
    real(wp), intent(inout) :: mass(few)
    real(wp), contiguous, intent(inout) :: parts(:, :, :)
    ! `tried` is positive once an end of the bracket has been.
    real(wp), dimension(few) :: going, low, high, fraction, temperature, saturated, last_mass, last_residual
    real(wp) :: slopes(few, 3), crossing(few, 3), films(few, 2:3), tried(few, 2), residual, slope, next, missed
    integer :: iteration, i, n

    n = here%count
    going = wanted
    low(:n) = max(limits(:n, 1), &
                  -here%diagonal(:n, vapour)*min(max(here%unforced(:n, vapour), 0.0_wp), 1 - epsilon(slope)))
    high(:n) = max(min(limits(:n, 2), most_diagonals*here%diagonal(:n, vapour), &
                       most_conductances*here%conductance(:n, vapour)), low(:n))
    mass(:n) = min(max(mass(:n), low(:n)), high(:n))
    tried = 0
    last_mass = mass
    last_residual = 0
    do iteration = 1, most_iterations
      call cross_interface(here, going, mass, parts, fraction, slopes(:, 1), crossing)
      call surface_temperature(here, crossing, temperature, slopes(:, 2), films)
      call saturate(gas, table, span, going(:n), temperature, parts, saturated, slopes(:, 3))
      do i = 1, n
        residual = fraction(i) - saturated(i)
        slope = if_positive((residual - last_residual(i))*(mass(i) - last_mass(i)), &
                            (residual - last_residual(i))/(mass(i) - last_mass(i)), &
                            slopes(i, 1) - slopes(i, 2)*slopes(i, 3))
        last_mass(i) = mass(i)
        last_residual(i) = residual
        low(i) = if_positive(-residual, mass(i), low(i))
        high(i) = if_positive(residual, mass(i), high(i))
        tried(i, :) = max(tried(i, :), [-residual, residual])
        next = mass(i) - residual/max(slope, tiny(slope)**0.5_wp)
        missed = abs(residual) - tolerance*saturated(i)
        next = if_positive(min(missed, max(if_positive(next - low(i), 0.0_wp, tried(i, 1)), &
                                           if_positive(high(i) - next, 0.0_wp, tried(i, 2)))), &
                           (low(i) + high(i))/2, next)
        mass(i) = if_positive(going(i), min(max(next, low(i)), high(i)), mass(i))
        going(i) = min(going(i), missed, high(i) - low(i) - 4*epsilon(slope)*abs(high(i)))
      end do
      if (.not. any(going(:n) > 0)) return
    end do
  end subroutine solve

  !> Y on the interface and its slope, with the heats that are `crossing` it, as `crossing_heats` has them.
  pure subroutine cross_interface(here, wanted, mass, parts, fraction, slope, crossing)
    type(pieces), intent(in) :: here
    real(wp), intent(in) :: wanted(few), mass(few)
    real(wp), contiguous, intent(inout) :: parts(:, :, :)
    real(wp), intent(out) :: fraction(few), slope(few), crossing(few, 3)
    real(wp) :: lacking
    integer :: i

    call surface_vapour(here, wanted, mass, fraction, slope)
    do i = 1, here%count
      crossing(i, :) = mass(i)*[here%latent_heat(i), here%heat_capacity(i, 2), here%heat_capacity(i, 3)]
    end do
    do i = 1, size(parts, 3)
      if (wanted(i) <= 0) cycle
      call divide_mass(mass(i), parts(:, :, i), fraction(i), lacking)
      crossing(i, :) = crossing_heats(parts(:, :, i), lacking)
    end do
  end subroutine cross_interface

  !> Y over the liquid and its slope, where `wanted`. It is 1 at the boiling point and above.
  pure subroutine saturate(gas, table, span, wanted, temperature, parts, fraction, slope)
    type(phase), intent(in) :: gas
    real(wp), contiguous, intent(in) :: table(:, :), wanted(:), parts(:, :, :)
    real(wp), intent(in) :: span(2), temperature(few)
    real(wp), intent(out) :: fraction(few), slope(few)
    real(wp) :: logarithms(few, size(parts, 1)), slopes(few, size(parts, 1)), ratio(few), x
    integer :: length, i

    ! The inert gas's molar mass over the vapour's.
    ratio = 1 + gas%extra_moles(vapour_species)/gas%inert_moles
    if (size(parts, 3) == 0) then
      call look_up(table, span, temperature(:size(wanted)), fraction, slope)
      call exponentiate(wanted, fraction)
    else
      length = size(table, 2)/size(parts, 1)
      do i = 1, size(parts, 1)
        call look_up(table(:, (i - 1)*length + 1:i*length), span, temperature(:size(wanted)), logarithms(:, i), &
                     slopes(:, i))
      end do
      do i = 1, size(wanted)
        call saturate_blend(parts(:, :, i), logarithms(i, :), slopes(i, :), fraction(i), x, slope(i))
        ratio(i) = 1/(gas%inert_moles*x)
      end do
    end if
    do i = 1, size(wanted)
      x = min(fraction(i)*(1/gas%pressure_factor), 1.0_wp)
      fraction(i) = x/(x + ratio(i)*(1 - x))
      slope(i) = slope(i)*fraction(i)*(1 - fraction(i) + ratio(i)*fraction(i))
    end do
  end subroutine saturate

  !> ln(p_sat/R) and its slope, from a `table` of cubics on equal parts of `span`.
  pure subroutine look_up(table, span, temperature, logarithm, slope)
    real(wp), contiguous, intent(in) :: table(:, :), temperature(:)
    real(wp), intent(in) :: span(2)
    real(wp), intent(out) :: logarithm(few), slope(few)
    real(wp) :: scale, x
    integer :: part, i

    scale = size(table, 2)/(span(2) - span(1))
    do i = 1, size(temperature)
      x = scale*(min(max(temperature(i), span(1)), span(2)) - span(1))
      part = min(max(int(x), 0), size(table, 2) - 1) + 1
      x = x - (part - 1)
      logarithm(i) = table(1, part) + x*(table(2, part) + x*(table(3, part) + x*table(4, part)))
      slope(i) = scale*(table(2, part) + x*(2*table(3, part) + 3*x*table(4, part)))
    end do
  end subroutine look_up

  !> The exponential does not vectorise, so it is taken only where it is `wanted`.
  pure subroutine exponentiate(wanted, values)
    real(wp), contiguous, intent(in) :: wanted(:)
    real(wp), intent(inout) :: values(few)
    integer :: places(few), count, i

    count = 0
    do i = 1, size(wanted)
      places(count + 1) = i
      count = count + merge(1, 0, wanted(i) > 0)
    end do
    do i = 1, count
      values(places(i)) = exp(values(places(i)))
    end do
  end subroutine exponentiate

  !> 1 - Y on the interface is that of the cell times exp(-mass/conductance), and the vapour dilutes the cell.
  pure subroutine surface_vapour(here, wanted, mass, fraction, slope)
    type(pieces), intent(in) :: here
    real(wp), intent(in) :: wanted(few), mass(few)
    real(wp), intent(out) :: fraction(few), slope(few)
    real(wp) :: held, inert
    integer :: i

    slope(:here%count) = 1/here%conductance(:here%count, vapour)
    fraction(:here%count) = min(-mass(:here%count)*slope(:here%count), largest_exponent)
    call exponentiate(wanted(:here%count), fraction)
    do i = 1, here%count
      held = max(here%diagonal(i, vapour) + mass(i), epsilon(mass)*here%diagonal(i, vapour))
      inert = max(1 - here%unforced(i, vapour), 0.0_wp)*(here%diagonal(i, vapour)/held)*fraction(i)
      fraction(i) = 1 - inert
      slope(i) = inert*(slope(i) + 1/held)
    end do
  end subroutine surface_vapour

  !> The temperature at which both sides conduct the `crossing` latent heat less the radiation, and roughly its slope.
  !> `films` is the heat that each side's cell gains per degree, by conduction and with the mass that crosses.
  pure subroutine surface_temperature(here, crossing, temperature, slope, films)
    type(pieces), intent(in) :: here
    real(wp), intent(in) :: crossing(few, 3)
    real(wp), intent(out) :: temperature(few), slope(few), films(few, 2:3)
    real(wp) :: conducted(few, 2:3), carried, peclet, inverse
    integer :: side, i

    temperature = here%unforced(:, liquid_heat)
    slope = 0
    films = 0
    if (.not. here%energy) return
    do side = gas_heat, liquid_heat
      do i = 1, here%count
        carried = merge(1, -1, side == gas_heat)*crossing(i, side)
        ! conductance Pe/(exp(Pe) - 1), to third order.
        peclet = min(abs(carried)/here%conductance(i, side), largest_peclet)
        conducted(i, side) = here%conductance(i, side)/(1 + peclet*(0.5_wp + peclet*(1/6.0_wp))) + max(-carried, 0.0_wp)
        films(i, side) = max(conducted(i, side) + carried, 0.0_wp)
        conducted(i, side) = conducted(i, side)*(here%diagonal(i, side)/(here%diagonal(i, side) + films(i, side)))
      end do
    end do
    do i = 1, here%count
      inverse = 1/(conducted(i, gas_heat) + conducted(i, liquid_heat))
      slope(i) = -here%latent_heat(i)*inverse
      temperature(i) = temperature(i) + conducted(i, gas_heat)*inverse*(here%unforced(i, gas_heat) - temperature(i)) &
                       + (here%radiation(i) - crossing(i, 1))*inverse
    end do
  end subroutine surface_temperature

end module interface_balance
