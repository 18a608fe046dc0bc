!> The explicit part of the momentum equation, fused row by row with the Adams-Bashforth step and the shear map:
!>
!>   du/dt = -u.grad(u) - S w e_x + div(mu (grad(u + U) + grad(u + U)^T))/rho + a
!>
!> The isotropic part of the stress, -2/3 mu div(u), is a gradient and is left to the pressure.
module momentum
  use, intrinsic :: iso_fortran_env, only: int64
  use blocks, only: lanes, listed_before, listed_lanes, next_axis, row_start, strides
  use caches, only: prefetch
  use kinds, only: wp
  use momentum_fluxes, only: find_fluxes, find_losses, flux_factors
  use row_shifts, only: fourier_shift, most_points, polynomial_shift, shift_by, shift_row
  use stresses, only: stress_on_face
  use tiles, only: count_tiles, delayed_rows, hold_rows, tile, tile_of
  implicit none (type, external)
  private
  public :: predict_velocity

  !> The rows of `settings`. The last three are 1 or 0.
  integer, parameter :: spacing_row = 1, dt_row = 2, ratio_row = 3, shear_row = 4, density_row = 5
  integer, parameter :: viscous_row = 6, quick_row = 7, map_history_row = 8
  !> The columns of a row's `work`: the acceleration, the impulse of the tilt times the mass, and the inverse
  !> of a face's new mass.
  integer, parameter :: forcing = 1, tilted = 2, per_mass = 3, columns = 3
  !> A face's mass falls to less than this part only in a step that the sweeps could not take either.
  real(wp), parameter :: least_kept = 0.25_wp
  !> QUICK's weight of the upwind second difference, and the cells that its stencil reaches.
  real(wp), parameter :: quick_weight = 0.125_wp
  integer, parameter :: quick_reach = 2
  !> The history only corrects the step, so a short interpolation maps it well enough.
  integer, parameter :: history_points = 6

  !> The shear map of one plane. QUICK damps the shortest waves more than an interpolation through the `most_points`
  !> does, so only central differences need the Fourier shift.
  type :: plane_map
    type(fourier_shift) :: spectral
    type(polynomial_shift) :: of_velocity, of_history
  end type plane_map

  !> What a tile keeps as it goes through its rows.
  type :: passage
    !> By cell, axis and component: the fluxes through the upper sides of this row.
    real(wp), allocatable :: upper(:, :, :)
    !> By cell and component, those across y of the row before; and by row too, those across z of the plane before.
    real(wp), allocatable :: behind(:, :), below(:, :, :)
    !> By cell, row and the plane's parity.
    real(wp), allocatable :: losses(:, :, :), work(:, :)
    !> The gas's, on the faces of a row's listed cells.
    real(wp), allocatable :: stresses(:)
    !> For the planes of the cells' centres, and of their upper faces.
    type(plane_map) :: maps(2)
  end type passage

contains

  !> Advances the velocity by everything but pressure and surface tension, and maps it to the new shear offset.
  !> The histories hold the last step's increments. `moved` are the fluxes and the masses of `MassFlux`, over the
  !> settings' density, or one row if the velocity stands for them.
  !> The acceleration a of component d is the sum of `acceleration(:, d)` in the rows i, nx + j and nx + ny + k.
  !>
  !> The faces of the `listed` cells, in and around the liquid, take their `impulses` in place of the gas's stress.
  !> Those have no history: a force from the last step would meet another mass.
  !> A step that is not viscous leaves the stress to `viscous_stages`.
  subroutine predict_velocity(cells, velocity, histories, pressure, viscosity, moved, listed, impulses, &
                              acceleration, settings, heights, plans)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(inout) :: velocity(:, :), histories(:, :)
    real(wp), contiguous, intent(in) :: pressure(:), viscosity(:), moved(:, :), impulses(:, :)
    real(wp), contiguous, intent(in) :: acceleration(:, :), heights(:)
    real(wp), intent(in) :: settings(8)
    integer(int64), intent(in) :: plans(2)
    type(delayed_rows), allocatable :: held(:, :)
    type(flux_factors) :: times
    real(wp) :: spacing, dt, shear, weights(2)
    integer :: step(3), nx, ny, part, axis
    logical :: sheared, spectral, accelerates

    nx = cells(1)
    ny = cells(2)
    step = strides(cells)*[1, 2 - next_axis(cells), 1]
    spacing = settings(spacing_row)
    dt = settings(dt_row)
    shear = settings(shear_row)
    sheared = abs(shear) > 0
    accelerates = any(abs(acceleration) > 0)
    spectral = sheared .and. settings(quick_row) <= 0
    times = flux_factors(dt/spacing, quick_weight*settings(quick_row), &
                         settings(viscous_row)*dt/(settings(density_row)*spacing**2), shear*spacing)
    ! Of this step's increment, and of the history.
    weights = [1 + settings(ratio_row)/2, settings(ratio_row)**2/2]
    allocate (held(3, count_tiles(cells)))
    !$omp parallel
    !$omp do schedule(dynamic)
    do part = 1, size(held, 2)
      if (size(moved, 1) > 1) call advance_tile(tile_of(cells, part, size(held, 2)), moved, held(:, part))
      if (size(moved, 1) == 1) call advance_tile(tile_of(cells, part, size(held, 2)), velocity, held(:, part))
    end do
    !$omp do
    do part = 1, size(held, 2)
      do axis = 1, 3, next_axis(cells)
        call held(axis, part)%finish(velocity(:, axis))
      end do
    end do
    !$omp end parallel

  contains

    subroutine advance_tile(within, carriers, new)
      type(tile), intent(in) :: within
      real(wp), contiguous, intent(in) :: carriers(:, :)
      type(delayed_rows), intent(inout) :: new(3)
      type(passage) :: own
      integer :: j, k, axis, level, row, places(2), rows(2), planes(2)

      rows = within%rows
      planes = within%planes
      do axis = 1, 3, next_axis(cells)
        call hold_rows(new(axis), cells, quick_reach, within)
      end do
      allocate (own%upper(0:nx, 3, 3), own%behind(nx, 3), own%work(nx, columns), source=0.0_wp)
      allocate (own%below(nx, 3, rows(1):rows(2)), own%losses(nx + 1, rows(1):rows(2) + 1, 0:1))
      allocate (own%stresses(nx + lanes))
      do level = 1, merge(2, 0, spectral)
        call own%maps(level)%spectral%start(plans, nx)
      end do
      do k = planes(1) - 1, planes(2)
        do level = 1, merge(2, 0, sheared .and. k >= planes(1))
          call aim(own%maps(level), shear*dt*(heights(k) + (level - 1)*0.5_wp))
        end do
        places(2) = listed_before(listed, row_start(cells, rows(1), k))
        do j = rows(1) - min(step(2), 1), rows(2)
          row = row_start(cells, j, k)
          call prefetch(viscosity, row + 2*step(2) + step(3), nx)
          call prefetch(moved(:, size(moved, 2)), row + step(2) + step(3), nx)
          call find_fluxes(cells, row, times, velocity, carriers, viscosity, own%upper)
          if (sheared) call prefetch(pressure, row + step(2) + step(3), nx)
          call find_losses(cells, row + step(2) + step(3), times, carriers, &
                           own%losses(:, j + min(step(2), 1), modulo(k + 1, 2)))
          if (j < rows(1)) own%behind(:, :) = own%upper(1:, 2, :)
          if (j >= rows(1) .and. k < planes(1)) own%below(:, :, j) = own%upper(1:, 3, :)
          if (j < rows(1) .or. k < planes(1)) cycle
          places(1) = places(2) + 1
          do while (places(2) < size(listed))
            if (listed(places(2) + 1) > row + nx) exit
            places(2) = places(2) + 1
          end do
          do axis = 1, 3, next_axis(cells)
            call prefetch(velocity(:, axis), row + step(2) + quick_reach*step(3), nx)
            call prefetch(carriers(:, axis), row + 2*step(2) + step(3), nx)
            call prefetch(histories(:, axis), row + step(2), nx)
            call advance_row(axis, j, k, places, own, new(axis))
          end do
        end do
      end do
      do level = 1, merge(2, 0, spectral)
        call own%maps(level)%spectral%finish()
      end do
    end subroutine advance_tile

    subroutine aim(map, displacement)
      type(plane_map), intent(inout) :: map
      real(wp), intent(in) :: displacement

      if (spectral) call map%spectral%aim(displacement, reversible=.false.)
      map%of_velocity = shift_by(displacement, most_points)
      map%of_history = shift_by(displacement, history_points)
    end subroutine aim

    !> The listed cells of this row are those between the `places`.
    subroutine advance_row(axis, j, k, places, own, new)
      integer, intent(in) :: axis, j, k, places(2)
      type(passage), intent(inout) :: own
      type(delayed_rows), intent(inout) :: new
      real(wp) :: of_gas, kept, mean_strains(2)
      integer :: axes(3), next(3), row, n, i, place

      axes = [axis, 1 + modulo(axis, 3), 1 + modulo(axis + 1, 3)]
      next = [1, j, k] + merge(1, 0, [1, 2, 3] == axis)
      row = row_start(cells, j, k)
      if (accelerates .or. (sheared .and. axis == 1)) then
        call find_pushes(nx, row, step(3), velocity(:, 3), merge(shear, 0.0_wp, axis == 1), acceleration(:, axis), &
                         acceleration(nx + j, axis) + acceleration(nx + ny + k, axis), own%work(:, forcing))
      end if
      if (sheared .and. axis == 3) then
        call tilt(nx, row, step(3), pressure, shear*dt**2/(2*spacing*settings(density_row)), own%work(:, tilted))
        do n = places(1), places(2)
          own%work(listed(n) - row, tilted) = 0
        end do
      end if
      call new%make_room(cells, velocity(:, axis), j, k, [1, nx], place)
      call adams_bashforth([nx, row, step(axis)], [weights, merge(1.0_wp, 0.0_wp, axis == 3), &
                           merge(dt, 0.0_wp, accelerates .or. axis == 1)], velocity(:, axis), &
                          moved(:, size(moved, 2)), own%losses(:, j, modulo(k, 2)), &
                          own%losses(next(1):, next(2), modulo(next(3), 2)), own%upper(:, :, axis), &
                          own%behind(:, axis), own%below(:, axis, j), own%work, histories(row + 1:, axis), &
                          new%rows(:, place))
      mean_strains = times%mean_strain*merge(1, 0, [axis == 3, axis == 1])
      call find_stresses(listed(places(1):places(2)), step(axes), velocity(:, axes(1)), velocity(:, axes(2)), &
                         velocity(:, axes(3)), viscosity, mean_strains, own%stresses)
      do n = places(1), places(2)
        i = listed(n) - row
        of_gas = times%stress*own%work(i, per_mass)*own%stresses(n - places(1) + 1)
        histories(row + i, axis) = histories(row + i, axis) - of_gas
        kept = own%work(i, per_mass)*(moved(row + i, size(moved, 2)) + moved(row + i + step(axis), size(moved, 2)))/2
        new%rows(i, place) = new%rows(i, place) + (kept*impulses(n, axis) - weights(1)*of_gas)
      end do
      if (sheared) call map_row(own%maps(1 + axis/3), new%rows(:, place), histories(row + 1:row + nx, axis), own%work)
    end subroutine advance_row

    subroutine map_row(map, new, history, work)
      type(plane_map), intent(in) :: map
      real(wp), contiguous, intent(inout) :: new(:), history(:), work(:, :)

      if (.not. spectral) then
        call shift_row(map%of_velocity, new)
        if (settings(map_history_row) > 0) call shift_row(map%of_history, history)
      else if (settings(map_history_row) > 0) then
        call map%spectral%apply(new, history)
      else
        call map%spectral%apply(new, work(:, per_mass))
      end if
    end subroutine map_row

  end subroutine predict_velocity

  !> The `new` velocity of a row, whose `place` is its length, the element before it and the step along its component.
  !> Its faces lie between cells that lose twice the `losses` and twice those `beyond`. An `inertia` of one element is
  !> that of a gas that keeps its density. The `upper` fluxes become those `behind` and `below` the next rows.
  !>
  !> The `history` returns the increment by convection, stress and the accelerations. That is the one of the face's
  !> momentum over its new mass, which conserves momentum at any density. The `weights` are the increment's, the
  !> history's, the tilt's and the accelerations'.
  pure subroutine adams_bashforth(place, weights, velocity, inertia, losses, beyond, upper, behind, below, work, &
                                  history, new)
    integer, intent(in) :: place(3)
    real(wp), contiguous, intent(in) :: velocity(:), inertia(:)
    real(wp), intent(in) :: weights(4), losses(place(1)), beyond(place(1)), upper(0:place(1), 3)
    real(wp), intent(inout) :: behind(place(1)), below(place(1)), work(place(1), columns), history(place(1))
    real(wp), intent(out) :: new(place(1))
    real(wp) :: before, inverse, leaving, increment
    integer :: i, m

    before = 1
    inverse = 1
    !GCC$ ivdep
    do i = 1, place(1)
      m = place(2) + i
      if (size(inertia) > 1) then
        before = (inertia(m) + inertia(m + place(3)))/2
        inverse = 1/max(before - (losses(i) + beyond(i)), least_kept*before)
      end if
      leaving = (upper(i, 1) - upper(i - 1, 1)) + (upper(i, 2) - behind(i)) + (upper(i, 3) - below(i))
      behind(i) = upper(i, 2)
      below(i) = upper(i, 3)
      increment = weights(4)*work(i, forcing) + inverse*(velocity(m)*(losses(i) + beyond(i)) - leaving)
      new(i) = (velocity(m) + inverse*(weights(3)*work(i, tilted) - weights(2)*before*history(i))) &
               + weights(1)*increment
      history(i) = increment
      work(i, per_mass) = inverse
    end do
  end subroutine adams_bashforth

  !> `stress_on_face` for the `listed` cells. The `stresses` have room for their last lanes.
  pure subroutine find_stresses(listed, steps, own, second, third, viscosity, mean_strains, stresses)
    integer, contiguous, intent(in) :: listed(:)
    integer, intent(in) :: steps(3)
    real(wp), contiguous, intent(in) :: own(:), second(:), third(:), viscosity(:)
    real(wp), intent(in) :: mean_strains(2)
    real(wp), contiguous, intent(inout) :: stresses(:)
    integer :: n, lane

    n = 1
    do while (n <= size(listed))
      !GCC$ unroll 1
      do lane = 0, lanes - 1
        stresses(n + lane) = stress_on_face(listed(n) + lane, steps(1), steps(2), steps(3), own, second, third, &
                                            viscosity, mean_strains)
      end do
      n = n + listed_lanes(listed, n)
    end do
  end subroutine find_stresses

  !> The acceleration, with -S w from the points of w around.
  pure subroutine find_pushes(nx, row, plane, w, shear, along_x, uniform, pushes)
    integer, intent(in) :: nx, row, plane
    real(wp), contiguous, intent(in) :: w(:)
    real(wp), intent(in) :: shear, along_x(nx), uniform
    real(wp), intent(out) :: pushes(nx)
    integer :: i, m

    do i = 1, nx
      m = row + i
      pushes(i) = along_x(i) + uniform
      if (abs(shear) > 0) pushes(i) = pushes(i) - shear/4*((w(m) + w(m + 1)) + (w(m - plane) + w(m - plane + 1)))
    end do
  end subroutine find_pushes

  !> The projection applies the whole pressure gradient after the shear map, but for second order half belongs
  !> before it. The two differ by -S dt^2/(2 rho) dp/dx e_z. Sixth-order differences match the map.
  pure subroutine tilt(nx, row, plane, pressure, factor, impulses)
    integer, intent(in) :: nx, row, plane
    real(wp), contiguous, intent(in) :: pressure(:)
    real(wp), intent(in) :: factor
    real(wp), intent(out) :: impulses(nx)
    integer :: i

    do i = 1, nx
      impulses(i) = -factor/120*(45*rise(row + i, 1) - 9*rise(row + i, 2) + rise(row + i, 3))
    end do

  contains

    pure real(wp) function rise(m, reach)
      integer, value, intent(in) :: m, reach

      rise = (pressure(m + reach) - pressure(m - reach)) + (pressure(m + plane + reach) - pressure(m + plane - reach))
    end function rise

  end subroutine tilt

end module momentum
