!> The integrals that set the thermodynamic pressure, and the fields that follow from the state of the phases.
module properties
  use blocks, only: batch, chunk, phase_span, row_start
  use distances, only: trace
  use enthalpy_laws, only: enthalpy_row
  use caches, only: prefetch_cells
  use kinds, only: wp
  use mixture, only: density_row, enthalpy_law, heat, moles_row, phase, phase_of, phase_share, property_row, swells, &
                     transport_law, viscosity_law, volume_row
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: fill_mass, integrate_phase, swell_liquid, mix_properties, integrate_contents, evaluate_law, evaluate_density
  public :: sum_vapours, evaluate_conductivities, fill_absent, add_volumes_of_gas

  !> Takes a cell out of a search for an extreme.
  real(wp), parameter :: far_off = 1.0e300_wp

contains

  !> Gives the phase the mass that fills its part of each cell. `wet` are the liquid's spans, here and below.
  subroutine fill_mass(cells, wet, fraction, laws, fields)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :)
    real(wp), contiguous, intent(in) :: fraction(:), laws(:)
    real(wp), contiguous, intent(inout) :: fields(:, :)
    type(phase) :: matter
    integer :: span(2), j, k

    matter = phase_of(laws)
    !$omp parallel do private(span)
    do k = 1, cells(3)
      do j = 1, cells(2)
        span = row_start(cells, j, k) + phase_span(cells, matter%sense, wet(:, j, k))
        if (span(2) < span(1)) cycle
        associate (first => span(1), last => span(2))
          call density_row(matter, fields(:, :matter%scalars), first - 1, fields(first:last, matter%mass))
          fields(first:last, matter%mass) = fields(first:last, matter%mass) &
                                            *phase_share(matter%sense, fraction(first:last))
        end associate
      end do
    end do
  end subroutine fill_mass

  !> Adds to each cell's mass the volume `fraction` times `weights(1)`, plus `expansion` times `weights(2)`.
  subroutine add_volumes_of_gas(cells, fraction, expansion, weights, laws, fields)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: fraction(:), expansion(:), laws(:)
    real(wp), intent(in) :: weights(2)
    real(wp), contiguous, intent(inout) :: fields(:, :)
    type(phase) :: gas
    real(wp) :: density(cells(1))
    integer :: j, k, first, last

    gas = phase_of(laws)
    !$omp parallel do private(first, last, density)
    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        call density_row(gas, fields, first - 1, density)
        fields(first:last, gas%mass) = fields(first:last, gas%mass) &
                                       + density*(weights(1)*fraction(first:last) + weights(2)*expansion(first:last))
      end do
    end do
  end subroutine add_volumes_of_gas

  !> The sums that `Integrals` in thermodynamics.py names, and its extremes.
  subroutine integrate_phase(cells, wet, fraction, laws, fields, vapour, sums, extremes)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :)
    real(wp), contiguous, intent(in) :: fraction(:), laws(:), fields(:, :), vapour(:)
    real(wp), intent(out) :: sums(8), extremes(4)
    type(phase) :: matter
    real(wp) :: values(cells(1)), by_plane(8, cells(3)), ranges(4, cells(3))
    integer :: span(2), j, k

    matter = phase_of(laws)
    !$omp parallel do private(span, values)
    do k = 1, cells(3)
      by_plane(:, k) = 0
      ranges(:, k) = [1, -1, 1, -1]*huge(extremes)
      do j = 1, cells(2)
        span = row_start(cells, j, k) + phase_span(cells, matter%sense, wet(:, j, k))
        if (span(2) < span(1)) cycle
        associate (first => span(1), last => span(2), count => span(2) - span(1) + 1)
          call volume_row(matter, fields, first - 1, values(:count))
          call integrate_row(matter%sense, fraction(first:last), fields(first:last, matter%mass), &
                             fields(first:last, heat), vapour(first:last), values, by_plane(:, k), ranges(:, k))
          if (matter%sense > 0 .or. matter%density <= 0) cycle
          call moles_row(matter, 1.0_wp, fields, first - 1, values(:count))
          by_plane(8, k) = by_plane(8, k) + amount(fraction(first:last), values)
        end associate
      end do
    end do
    sums = sum(by_plane, dim=2)
    extremes = [minval(ranges(1, :)), maxval(ranges(2, :)), minval(ranges(3, :)), maxval(ranges(4, :))]
  end subroutine integrate_phase

  !> `specific` is the volume of a unit mass.
  pure subroutine integrate_row(sense, fraction, mass, temperature, vapour, specific, sums, extremes)
    real(wp), intent(in) :: sense
    real(wp), contiguous, intent(in) :: fraction(:), mass(:), temperature(:), vapour(:), specific(:)
    real(wp), intent(inout) :: sums(8), extremes(4)
    real(wp) :: share, owned, own, volume, liquid, held, vaporous, warmth, room, excess
    real(wp) :: lowest, highest, driest, richest
    integer :: i

    volume = 0
    liquid = 0
    held = 0
    vaporous = 0
    warmth = 0
    room = 0
    excess = 0
    lowest = extremes(1)
    highest = extremes(2)
    driest = extremes(3)
    richest = extremes(4)
    !$omp simd reduction(+: volume, liquid, held, vaporous, warmth, room, excess) &
    !$omp reduction(min: lowest, driest) reduction(max: highest, richest)
    do i = 1, size(mass)
      share = phase_share(sense, fraction(i))
      owned = phase_share(sense, merge(1.0_wp, 0.0_wp, fraction(i) > 0.5_wp))
      own = temperature(i)
      volume = volume + share
      liquid = liquid + fraction(i)
      held = held + mass(i)
      vaporous = vaporous + mass(i)*vapour(i)
      warmth = warmth + share*own
      room = room + owned*share
      excess = excess + owned*(mass(i)*specific(i) - share)
      lowest = min(lowest, own + (1 - owned)*far_off)
      highest = max(highest, own - (1 - owned)*far_off)
      driest = min(driest, vapour(i) + (1 - owned)*far_off)
      richest = max(richest, vapour(i) - (1 - owned)*far_off)
    end do
    sums(:7) = sums(:7) + [volume, liquid, held, vaporous, warmth, room, excess]
    extremes = [lowest, highest, driest, richest]
  end subroutine integrate_row

  !> The sum of M/T over the gas of a row.
  pure real(wp) function amount(fraction, moles) result(total)
    real(wp), contiguous, intent(in) :: fraction(:), moles(:)
    integer :: i

    total = 0
    !$omp simd reduction(+: total)
    do i = 1, size(fraction)
      total = total + (1 - fraction(i))/moles(i)
    end do
  end function amount

  !> The divergence that makes room within `dt` for the liquid of each cell that it fills more than half.
  subroutine swell_liquid(cells, wet, fraction, laws, fields, dt, expansion)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :)
    real(wp), contiguous, intent(in) :: fraction(:), laws(:), fields(:, :)
    real(wp), intent(in) :: dt
    real(wp), contiguous, intent(inout) :: expansion(:)
    type(phase) :: liquid
    real(wp) :: density(cells(1))
    integer :: i, j, k, row

    liquid = phase_of(laws)
    !$omp parallel do private(row, density)
    do k = 1, cells(3)
      do j = 1, cells(2)
        if (wet(2, j, k) < wet(1, j, k)) cycle
        row = row_start(cells, j, k)
        call density_row(liquid, fields, row + wet(1, j, k) - 1, density(wet(1, j, k):wet(2, j, k)))
        do i = wet(1, j, k), wet(2, j, k)
          if (fraction(row + i) <= 0.5_wp) cycle
          expansion(row + i) = (fields(row + i, liquid%mass)/density(i) - fraction(row + i))*(1/dt)
        end do
      end do
    end do
  end subroutine swell_liquid

  !> Sets the density and the gas's viscosity, with one ghost layer, and finds the least density and the largest
  !> kinematic viscosity of a pure cell.
  !>
  !> Given a dt, it also sets the divergence that makes room within that for the gas of each cell that it fills
  !> more than half, and clears that of the others. Half of the volume that this step has added is postponed to the
  !> next, except for a `uniform` part of the gas's room. The `room` has the divergence and the postponed volume.
  subroutine mix_properties(cells, fraction, gas_laws, gas_fields, liquid_laws, liquid_fields, dt, uniform, &
                            material, room, least_density, largest_viscosity)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: fraction(:), gas_laws(:), gas_fields(:, :), liquid_laws(:), liquid_fields(:, :)
    real(wp), intent(in) :: dt, uniform
    real(wp), contiguous, intent(inout) :: material(:, :), room(:, :)
    real(wp), intent(out) :: least_density, largest_viscosity
    integer, parameter :: density = 1, viscosity = 2, expansion = 1, postponed = 2
    type(phase) :: gas, liquid
    real(wp), dimension(0:cells(1) + 1) :: specific, heavy
    real(wp) :: own, share, least, largest, lightest, later
    integer :: i, j, k, m, first, last

    gas = phase_of(gas_laws)
    liquid = phase_of(liquid_laws)
    heavy = liquid%density
    least = huge(own)
    lightest = far_off
    largest = 0
    !$omp parallel do private(first, last, m, specific, own, share, later) firstprivate(heavy, dt, uniform) &
    !$omp reduction(min: least, lightest) reduction(max: largest)
    do k = 0, cells(3) + 1
      do j = 0, cells(2) + 1
        first = row_start(cells, j, k)
        last = first + cells(1) + 1
        call property_row(gas, viscosity_law, gas_fields, first - 1, material(first:last, viscosity))
        call volume_row(gas, gas_fields, first - 1, specific)
        if (swells(liquid)) then
          if (any(fraction(first:last) > 0)) call density_row(liquid, liquid_fields, first - 1, heavy)
        end if
        !GCC$ ivdep
        do i = 0, cells(1) + 1
          m = first + i
          ! Traces are left behind outside the band, where ghost cells do not follow them.
          share = merge(fraction(m), 0.0_wp, fraction(m) > trace)
          material(m, density) = (1 - share)/specific(i) + share*if_positive(share, heavy(i), 0.0_wp)
          least = min(least, material(m, density))
          largest = max(largest, if_positive(share, 0.0_wp, material(m, viscosity)*specific(i)))
          lightest = min(lightest, if_positive(1 - trace - share, far_off, material(m, density)))
        end do
        if (dt <= 0 .or. min(j, k) == 0 .or. j > cells(2) .or. k > cells(3)) cycle
        !GCC$ ivdep
        do i = 1, cells(1)
          m = first + i
          own = gas_fields(m, gas%mass)*specific(i) - (1 - fraction(m))
          later = (own - room(m, postponed) - uniform*(1 - fraction(m)))/2
          room(m, postponed) = merge(0.0_wp, later, fraction(m) > 0.5_wp)
          room(m, expansion) = merge(0.0_wp, (own - later)*(1/dt), fraction(m) > 0.5_wp)
        end do
      end do
    end do
    least_density = least
    largest_viscosity = max(largest, liquid%table(0, 1, heat, viscosity_law)/lightest)
  end subroutine mix_properties

  !> The sums over the phase's cells of its mass times its enthalpy, and times as many species as `totals` has room for.
  subroutine integrate_contents(cells, wet, laws, fields, totals)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :)
    real(wp), contiguous, intent(in) :: laws(:), fields(:, :)
    real(wp), contiguous, intent(out) :: totals(:)
    type(phase) :: matter
    real(wp) :: values(cells(1)), columns(cells(1), size(totals)), by_plane(size(totals), cells(3))
    integer :: span(2), j, k, n, scalar

    matter = phase_of(laws)
    !$omp parallel do private(span, n, values, columns)
    do k = 1, cells(3)
      columns = 0
      do j = 1, cells(2)
        span = row_start(cells, j, k) + phase_span(cells, matter%sense, wet(:, j, k))
        n = span(2) - span(1) + 1
        if (n < 1) cycle
        call enthalpy_row(matter, fields, span(1) - 1, values(:n))
        do scalar = 1, size(totals)
          if (scalar /= heat) values(:n) = fields(span(1):span(2), scalar)
          columns(:n, scalar) = columns(:n, scalar) + fields(span(1):span(2), matter%mass)*values(:n)
        end do
      end do
      by_plane(:, k) = sum(columns, dim=1)
    end do
    totals = sum(by_plane, dim=2)
  end subroutine integrate_contents

  !> Of the first `count` species of the gas, ghost cells included.
  subroutine sum_vapours(count, fields, total)
    integer, intent(in) :: count
    real(wp), contiguous, intent(in) :: fields(:, :)
    real(wp), contiguous, intent(inout) :: total(:)
    integer :: first, last, species

    !$omp parallel do private(last)
    do first = 1, size(total), chunk
      last = min(first + chunk - 1, size(total))
      total(first:last) = fields(first:last, heat + 1)
      do species = heat + 2, heat + count
        total(first:last) = total(first:last) + fields(first:last, species)
      end do
    end do
  end subroutine sum_vapours

  !> One of the fitted laws, as the other kernels see it.
  subroutine evaluate_law(laws, law, states, values)
    real(wp), contiguous, intent(in) :: laws(:), states(:, :)
    integer, intent(in) :: law
    real(wp), contiguous, intent(out) :: values(:)
    type(phase) :: matter
    integer :: start, last

    matter = phase_of(laws)
    !$omp parallel do private(last)
    do start = 0, size(values) - 1, chunk
      last = min(start + chunk, size(values))
      if (law == enthalpy_law) call enthalpy_row(matter, states, start, values(start + 1:last))
      if (law /= enthalpy_law) call property_row(matter, law, states, start, values(start + 1:last))
    end do
  end subroutine evaluate_law

  subroutine evaluate_density(laws, states, values)
    real(wp), contiguous, intent(in) :: laws(:), states(:, :)
    real(wp), contiguous, intent(out) :: values(:)

    call density_row(phase_of(laws), states, 0, values)
  end subroutine evaluate_density

  !> factor k and factor rho D, by scalar. A temperature that is not solved for has none.
  subroutine evaluate_conductivities(laws, factor, states, values)
    real(wp), contiguous, intent(in) :: laws(:), states(:, :)
    real(wp), intent(in) :: factor
    real(wp), contiguous, intent(out) :: values(:, :)
    type(phase) :: matter
    real(wp) :: density(chunk)
    integer :: start, last, scalar

    matter = phase_of(laws)
    !$omp parallel do private(last, density)
    do start = 0, size(states, 1) - 1, chunk
      last = min(start + chunk, size(states, 1))
      call density_row(matter, states, start, density(:last - start))
      do scalar = 1, matter%scalars
        associate (own => values(start + 1:last, scalar))
          call property_row(matter, transport_law(scalar), states, start, own)
          if (scalar == heat) own = merge(factor, 0.0_wp, matter%heated)*own
          if (scalar /= heat) own = factor*density(:last - start)*own
        end associate
      end do
    end do
  end subroutine evaluate_conductivities

  !> As a phase's `mass` in the listed cells falls from `faint` to nothing, its `field` turns into another.
  subroutine fill_absent(listed, mass, faint, other, field)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: mass(:), other(:)
    real(wp), intent(in) :: faint
    real(wp), contiguous, intent(inout) :: field(:)
    real(wp) :: own
    integer :: n, m

    !$omp parallel do private(m, own) schedule(static, chunk)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) call prefetch_cells(listed, n, 0, mass, other, field)
      m = listed(n)
      if (mass(m) >= faint) cycle
      own = max(mass(m), 0.0_wp)/faint
      field(m) = own*field(m) + (1 - own)*other(m)
    end do
  end subroutine fill_absent

end module properties
