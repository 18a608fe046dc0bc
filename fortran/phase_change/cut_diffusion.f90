!> Diffusion of one scalar through the faces of the band, cut cells included.
!>
!> A conductance is the content that a unit difference moves in a step, over a cell's volume. The flux through a face
!> is implicit in the smaller of its two cells, and the larger one takes it as it comes out. So no cut cell limits
!> the time step, and the scalar is conserved without iteration.
module cut_diffusion
  use, intrinsic :: iso_fortran_env, only: real64
  use layer_profile, only: box_mean, face_slope
  use mixture, only: phase_share
  use planes, only: fraction_row, level_row, side_rows
  implicit none (type, external)
  private
  public :: find_conductances, find_remainders, settle_cells

  !> The profile corrects the faces of the cells whose centres lie less deep than this.
  real(real64), parameter :: deepest = 1.4_real64

contains

  !> `coefficient` is rho D or k, times dt/spacing^2. Without the interface, each cell would come to the value
  !> `unforced`, and it holds the content `reservoir` more per unit above that. `stiffness` is the part of a
  !> link's conductance that sees each end's new value. `reach` is its conductance to its
  !> piece of interface, over the coefficient.
  !>
  !> Condensation draws the content `suction` per unit through a cut cell. Its faces conduct no less, as upwinding
  !> would, which keeps the cells around it bounded.
  pure subroutine find_conductances(ends, widths, wetted, areas, plane, sense, layer, values, coefficient, suction, &
                                    capacity, conductances, stiffness, reservoir, unforced, reach)
    integer, contiguous, intent(in) :: ends(:, :)
    real(real64), contiguous, intent(in) :: widths(:), wetted(:), areas(:), plane(:, :), layer(:, :)
    real(real64), intent(in) :: sense
    real(real64), contiguous, intent(in) :: values(:), coefficient(:), suction(:), capacity(:)
    real(real64), contiguous, intent(out) :: conductances(:), stiffness(:, :), reservoir(:), unforced(:), reach(:)
    real(real64) :: aperture, conductance, flux
    integer :: link, a, b, n

    reservoir = max(capacity, 0.0_real64)
    unforced = 0
    stiffness = 0
    do link = 1, size(widths)
      conductances(link) = 0
      aperture = phase_share(sense, wetted(link))
      if (aperture <= 0) cycle
      a = ends(1, link)
      b = ends(2, link)
      conductance = aperture
      if (min(sense*plane(level_row, a), sense*plane(level_row, b)) < deepest) conductance = corrected(ends(3, link))
      conductance = conductance*(coefficient(a) + coefficient(b))/2
      if (any(phase_share(sense, plane(fraction_row, [a, b])) < 1)) then
        conductance = max(conductance, aperture*max(suction(a), suction(b)))
      end if
      conductances(link) = min(widths(link)*conductance, max(capacity(a), capacity(b), 0.0_real64)/2)
      stiffness(:, link) = conductances(link)*implicit_parts(max(capacity([a, b]), 0.0_real64), &
                                                             phase_share(sense, plane(fraction_row, [a, b])))
      flux = conductances(link)*(values(a) - values(b))
      unforced(a) = unforced(a) - flux
      unforced(b) = unforced(b) + flux
      reservoir(a) = reservoir(a) + stiffness(1, link)
      reservoir(b) = reservoir(b) + stiffness(2, link)
    end do
    unforced = values + unforced/max(reservoir, 1.0e-100_real64)
    reach = 0
    do n = 1, size(areas)
      if (areas(n) <= 0) cycle
      reach(n) = areas(n)/max(box_mean(sense*plane(level_row, n), plane(side_rows, n), &
                                       layer(3, n)/max(layer(1, n), tiny(sense))), 1.0e-3_real64)
    end do

  contains

    !> The aperture, scaled so that a two-point flux is exact for the profile. It keeps the flux's direction.
    pure real(real64) function corrected(axis)
      integer, intent(in) :: axis
      ! A corner's mean depth moves a quarter as far as its plane does.
      ! A layer's slope is 3 thinness times its rise.
      real(real64), parameter :: most = 4
      real(real64) :: weight, gradient, thinness, levels(2), sides(2), missing, rise

      weight = max(layer(1, a) + layer(1, b), tiny(weight))
      gradient = (layer(2, a) + layer(2, b))/weight
      thinness = (layer(3, a) + layer(3, b))/weight
      levels = sense*plane(level_row, [a, b])
      associate (along => side_rows([1 + modulo(axis, 3), 1 + modulo(axis + 1, 3)]))
        sides = (plane(along, a) + plane(along, b))/2
      end associate
      missing = gradient*((levels(2) - levels(1))*face_slope(sum(levels)/2, sides, thinness) &
                          - aperture*(box_mean(levels(2), plane(side_rows, b), thinness) &
                                      - box_mean(levels(1), plane(side_rows, a), thinness)))
      rise = values(b) - values(a)
      corrected = aperture + missing*rise/(rise**2 + (0.02_real64*gradient/(1 + thinness))**2 &
                                           + (1.0e-9_real64*values(a))**2 + tiny(rise))
      corrected = min(max(corrected, 0.0_real64), (most + 3*thinness)*aperture)
    end function corrected

  end subroutine find_conductances

  !> The `fluxes` through the links once every cell has come from `values` to `solved`, and the content that each
  !> cell receives beyond what it has counted on.
  pure subroutine find_remainders(ends, conductances, stiffness, values, solved, fluxes, remainders)
    integer, contiguous, intent(in) :: ends(:, :)
    real(real64), contiguous, intent(in) :: conductances(:), stiffness(:, :), values(:), solved(:)
    real(real64), contiguous, intent(out) :: fluxes(:), remainders(:)
    real(real64) :: changes(2)
    integer :: link, a, b

    remainders = 0
    do link = 1, size(conductances)
      fluxes(link) = 0
      if (conductances(link) <= 0) cycle
      a = ends(1, link)
      b = ends(2, link)
      changes = stiffness(:, link)*(solved([a, b]) - values([a, b]))
      fluxes(link) = conductances(link)*(values(a) - values(b)) + changes(1) - changes(2)
      remainders(a) = remainders(a) + changes(2)
      remainders(b) = remainders(b) + changes(1)
    end do
  end subroutine find_remainders

  !> Writes the step into the fields, which hold its changes through the other faces and by compression.
  !> The columns of `before`, `solved` and `remainders` are Y and T, or T alone for a liquid. `heat_capacity` and its
  !> `excess` per unit of Y are those before.
  pure subroutine settle_cells(listed, gained, before, solved, remainders, reservoir, heat_capacity, excess, energy, &
                               mass, temperature, vapour)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: gained(:), before(:, :), solved(:, :), remainders(:, :)
    real(real64), contiguous, intent(in) :: reservoir(:, :), heat_capacity(:), excess(:)
    logical, intent(in) :: energy
    real(real64), contiguous, intent(inout) :: mass(:), temperature(:), vapour(:)
    ! In an empty cell, round-off must not be divided by nothing.
    real(real64), parameter :: least_part = 1.0e-4_real64
    real(real64) :: held, capacity, enriched, heat
    integer :: n, m, last

    last = size(before, 2)
    do n = 1, size(listed)
      m = listed(n)
      ! The remainders shrink with a cell's mass before the step, which may be all that it had.
      capacity = heat_capacity(n)
      held = max(mass(m) + gained(n), abs(mass(m))/4, 1.0e-30_real64, &
                 least_part*reservoir(n, 1)/merge(1.0_real64, capacity, last == 2))
      heat = remainders(n, last) + mass(m)*capacity*(temperature(m) - before(n, last))
      if (last == 2) then
        enriched = mass(m)*(vapour(m) - before(n, 1))
        heat = heat + excess(n)*enriched*(temperature(m) - solved(n, 2))
        vapour(m) = solved(n, 1) + (remainders(n, 1) + enriched)/held
        capacity = capacity + excess(n)*(vapour(m) - before(n, 1))
      end if
      if (energy) temperature(m) = solved(n, last) + heat/(held*capacity)
      mass(m) = mass(m) + gained(n)
    end do
  end subroutine settle_cells

  !> How far a flux is implicit in each of two cells: wholly in a much smaller one, and not at all in a full one.
  pure function implicit_parts(capacities, shares) result(parts)
    real(real64), intent(in) :: capacities(2), shares(2)
    real(real64) :: parts(2)

    parts = 0
    if (minval(shares) >= 1) return
    parts(1) = 0.5_real64 + 2*(capacities(2) - capacities(1))/max(sum(capacities), tiny(shares))
    parts(1) = min(max(parts(1), 0.0_real64), 1.0_real64)
    parts(2) = 1 - parts(1)
    parts = parts*min(4*(1 - shares), 1.0_real64)
  end function implicit_parts

end module cut_diffusion
