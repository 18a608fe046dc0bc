!> Diffusion of one scalar through the faces of the band, cut cells included.
!>
!> A conductance is the content that a unit difference moves in a step, over a cell's volume. The flux through a face
!> is implicit in the smaller of its two cells, and the larger one takes it as it comes out. So no cut cell limits
!> the time step, and the scalar is conserved without iteration.
module cut_diffusion
  use, intrinsic :: iso_fortran_env, only: real64
  use layer_profile, only: box_mean, face_slope
  use mixture, only: phase_share
  use planes, only: face_sides, first_side, fraction_row, last_side, level_row
  implicit none (type, external)
  private
  public :: find_conductances, add_inflows, find_remainders, settle_cells

  !> The profile corrects the faces of the cells whose centres lie less deep than this.
  real(real64), parameter :: deepest = 1.4_real64

contains

  !> `coefficient` is rho D or k, times dt/spacing^2. `stiffness` is the part of a link's conductance that sees each
  !> end's new value, and a cell's `reservoir` is its capacity with those parts. `reach` is its conductance to its
  !> piece of interface, over the coefficient. The step is `length` times as long as explicit diffusion allows.
  !>
  !> Condensation draws the content `suction` per unit through a cut cell. Its faces conduct no less, as upwinding
  !> would, which keeps the cells around it bounded.
  pure subroutine find_conductances(ends, widths, wetted, areas, plane, sense, layer, values, coefficient, suction, &
                                    capacity, length, conductances, stiffness, reservoir, reach)
    integer, contiguous, intent(in) :: ends(:, :)
    real(real64), contiguous, intent(in) :: widths(:), wetted(:), areas(:), plane(:, :), layer(:, :)
    real(real64), intent(in) :: sense, length
    real(real64), contiguous, intent(in) :: values(:), coefficient(:), suction(:), capacity(:)
    real(real64), contiguous, intent(out) :: conductances(:), stiffness(:, :), reservoir(:), reach(:)
    real(real64) :: aperture, conductance, share_a, share_b, held_a, held_b, part
    integer :: link, a, b, n

    reservoir = max(capacity, 0.0_real64)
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
      share_a = phase_share(sense, plane(fraction_row, a))
      share_b = phase_share(sense, plane(fraction_row, b))
      held_a = max(capacity(a), 0.0_real64)
      held_b = max(capacity(b), 0.0_real64)
      if (min(share_a, share_b) < 1) conductance = max(conductance, aperture*max(suction(a), suction(b)))
      conductances(link) = min(widths(link)*conductance, length*max(held_a, held_b)/2)
      if (min(share_a, share_b) >= 1) cycle
      ! A flux is wholly implicit in a much smaller cell, and not at all in a full one.
      part = min(max(0.5_real64 + 2*(held_b - held_a)/max(held_a + held_b, tiny(part)), 0.0_real64), 1.0_real64)
      stiffness(1, link) = conductances(link)*(part*min(4*(1 - share_a), 1.0_real64))
      stiffness(2, link) = conductances(link)*((1 - part)*min(4*(1 - share_b), 1.0_real64))
      reservoir(a) = reservoir(a) + stiffness(1, link)
      reservoir(b) = reservoir(b) + stiffness(2, link)
    end do
    reach = 0
    do n = 1, size(areas)
      if (areas(n) <= 0) cycle
      reach(n) = areas(n)/max(box_mean(sense*plane(level_row, n), plane(first_side:last_side, n), &
                                       layer(3, n)/max(layer(1, n), tiny(sense))), 1.0e-3_real64)
    end do

  contains

    !> The aperture, scaled so that a two-point flux is exact for the profile. It keeps the flux's direction.
    pure real(real64) function corrected(axis)
      integer, intent(in) :: axis
      ! A corner's mean depth moves a quarter as far as its plane does.
      ! A layer's slope is 3 thinness times its rise.
      real(real64), parameter :: most = 4
      real(real64) :: weight, gradient, thinness, level_a, level_b, sides(2), missing, rise
      integer :: along

      weight = 1/max(layer(1, a) + layer(1, b), tiny(weight))
      gradient = (layer(2, a) + layer(2, b))*weight
      thinness = (layer(3, a) + layer(3, b))*weight
      level_a = sense*plane(level_row, a)
      level_b = sense*plane(level_row, b)
      do along = 1, 2
        sides(along) = (plane(face_sides(along, axis), a) + plane(face_sides(along, axis), b))/2
      end do
      missing = gradient*((level_b - level_a)*face_slope((level_a + level_b)/2, sides, thinness) &
                          - aperture*(box_mean(level_b, plane(first_side:last_side, b), thinness) &
                                      - box_mean(level_a, plane(first_side:last_side, a), thinness)))
      rise = values(b) - values(a)
      corrected = aperture + missing*rise/(rise**2 + (0.02_real64*gradient/(1 + thinness))**2 &
                                           + (1.0e-9_real64*values(a))**2 + tiny(rise))
      corrected = min(max(corrected, 0.0_real64), (most + 3*thinness)*aperture)
    end function corrected

  end subroutine find_conductances

  !> Adds the content that the links bring to each cell at these `values`.
  pure subroutine add_inflows(ends, conductances, values, inflows)
    integer, contiguous, intent(in) :: ends(:, :)
    real(real64), contiguous, intent(in) :: conductances(:), values(:)
    real(real64), contiguous, intent(inout) :: inflows(:)
    real(real64) :: flux
    integer :: link

    do link = 1, size(conductances)
      if (conductances(link) <= 0) cycle
      associate (a => ends(1, link), b => ends(2, link))
        flux = conductances(link)*(values(a) - values(b))
        inflows(a) = inflows(a) - flux
        inflows(b) = inflows(b) + flux
      end associate
    end do
  end subroutine add_inflows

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
      changes(1) = stiffness(1, link)*(solved(a) - values(a))
      changes(2) = stiffness(2, link)*(solved(b) - values(b))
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

end module cut_diffusion
