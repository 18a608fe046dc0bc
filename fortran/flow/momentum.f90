!> The explicit part of the momentum equation, fused row by row with the Adams-Bashforth step and the shear map:
!>
!>   du/dt = -u.grad(u) - S w e_x + div(mu (grad(u + U) + grad(u + U)^T))/rho + a
!>
!> The isotropic part of the stress, -2/3 mu div(u), is a gradient and is left to the pressure.
module momentum
  use, intrinsic :: iso_fortran_env, only: int64
  use blocks, only: delayed_rows, hold_rows, next_axis, parts_of, planes_of_part, row_start, strides
  use row_shifts, only: fourier_shift, separate
  use selection, only: if_positive
  use stresses, only: laplacian, stress_on_face
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: predict_velocity

  !> The rows of `settings`. The last three are 1 or 0.
  integer, parameter :: spacing_row = 1, dt_row = 2, ratio_row = 3, shear_row = 4, viscous_row = 5, quick_row = 6
  integer, parameter :: map_history_row = 7
  integer, parameter :: density_column = 1, viscosity_column = 2, inertia_column = 4
  !> The columns of a row's `work`: the acceleration, 1/rho, the tilt's impulse, a face's mass before the step over its
  !> mass after it, and room for what is not needed.
  integer, parameter :: forcing = 1, volume = 2, impulse = 3, kept = 4, discarded = 5
  !> A face's mass falls to less than this part only in a step that the sweeps could not take either.
  real(wp), parameter :: least_kept = 0.25_wp
  !> Twice the weight of the upwind second difference in QUICK, and the cells that its stencil reaches.
  real(wp), parameter :: quick_weight = 0.25_wp
  integer, parameter :: quick_reach = 2

  !> Of the terms of a step. The `newest` increment is this step's, and the `oldest` is the history.
  type :: factors
    real(wp) :: dt, convection, upwinding, newest, oldest, stress = 0, laplacian = 0
    !> Of the row at hand: its uniform acceleration, what the mean flow adds to its strains, and its part of the tilt.
    real(wp) :: acceleration = 0, mean_strains(2) = 0, tilted = 0
  end type factors

contains

  !> Advances the velocity by everything but pressure and surface tension, and maps it to the new shear offset.
  !> The histories hold the last step's increments. The `material` is the density and the viscosity, and uniform if it
  !> has one row. `moved` are the fluxes of `adams_bashforth`, or one row if the velocity stands for them.
  !> The acceleration a of component d is the sum of `acceleration(:, d)` in the rows i, nx + j and nx + ny + k.
  !>
  !> The faces of the `listed` cells, in and around the liquid, take their `impulses` in place of the gas's stress.
  !> Those have no history: a force from the last step would meet another mass.
  !> A step that is not viscous leaves the stress to `viscous_stages`.
  subroutine predict_velocity(cells, velocity, histories, pressure, material, moved, listed, impulses, &
                              acceleration, settings, heights, plans)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(inout) :: velocity(:, :), histories(:, :)
    real(wp), contiguous, intent(in) :: pressure(:), material(:, :), moved(:, :), impulses(:, :)
    real(wp), contiguous, intent(in) :: acceleration(:, :), heights(:)
    real(wp), intent(in) :: settings(7)
    integer(int64), intent(in) :: plans(2)
    type(delayed_rows) :: held(3, parts_of(cells))
    type(factors) :: whole_step
    real(wp) :: spacing, dt, shear
    integer :: stride(3), nx, part, axis
    logical :: uniform, sheared, map_history

    nx = cells(1)
    stride = strides(cells)
    spacing = settings(spacing_row)
    dt = settings(dt_row)
    shear = settings(shear_row)
    uniform = size(material, 1) == 1
    sheared = abs(shear) > 0
    map_history = settings(map_history_row) > 0
    whole_step = factors(dt=dt, convection=dt/(4*spacing), upwinding=quick_weight*settings(quick_row), &
                         newest=1 + settings(ratio_row)/2, oldest=settings(ratio_row)**2/2)
    ! A uniform fluid is divergence-free, so its stress reduces to the Laplacian.
    if (uniform) whole_step%laplacian = settings(viscous_row)*dt*material(1, viscosity_column) &
                                        /(material(1, density_column)*spacing**2)
    if (.not. uniform) whole_step%stress = settings(viscous_row)*dt/spacing**2
    do part = 1, size(held, 2)
      call advance_planes(planes_of_part(cells, part), held(:, part))
    end do
    do part = 1, size(held, 2)
      do axis = 1, 3, next_axis(cells)
        call held(axis, part)%finish(velocity(:, axis))
      end do
    end do

  contains

    subroutine advance_planes(planes, new)
      integer, intent(in) :: planes(2)
      type(delayed_rows), intent(inout) :: new(3)
      ! For the planes of the cells' centres, and of their upper faces.
      type(fourier_shift) :: maps(2)
      real(wp) :: work(nx, discarded)
      integer :: j, k, axis, first, last

      do axis = 1, 3, next_axis(cells)
        call hold_rows(new(axis), cells, quick_reach, planes(1))
      end do
      call maps(1)%start(plans, nx)
      call maps(2)%start(plans, nx)
      work = 0
      work(:, volume) = 1/material(1, density_column)
      last = count(listed <= row_start(cells, 1, planes(1)))
      do k = planes(1), planes(2)
        if (sheared) call maps(1)%aim(shear*dt*heights(k), reversible=.false.)
        if (sheared) call maps(2)%aim(shear*dt*(heights(k) + 0.5_wp), reversible=.false.)
        do j = 1, cells(2)
          first = last + 1
          do while (last < size(listed))
            if (listed(last + 1) > row_start(cells, j, k) + nx) exit
            last = last + 1
          end do
          do axis = 1, 3, next_axis(cells)
            call advance_row(axis, j, k, first, last, maps(1 + axis/3), new(axis), work)
          end do
        end do
      end do
      call maps(1)%finish()
      call maps(2)%finish()
    end subroutine advance_planes

    !> The listed cells of this row are those from `first` to `last`.
    subroutine advance_row(axis, j, k, first, last, map, new, work)
      integer, intent(in) :: axis, j, k, first, last
      type(fourier_shift), intent(in) :: map
      type(delayed_rows), intent(inout) :: new
      real(wp), intent(inout) :: work(nx, discarded)
      type(factors) :: times
      integer :: axes(3), steps(3), row, n, place

      axes = [axis, 1 + modulo(axis, 3), 1 + modulo(axis + 1, 3)]
      steps = stride(axes)
      row = row_start(cells, j, k)
      times = whole_step
      times%acceleration = acceleration(nx + j, axis) + acceleration(nx + cells(2) + k, axis)
      times%mean_strains = shear*spacing*merge(1, 0, [axis == 3, axis == 1])
      times%tilted = merge(1, 0, axis == 3)
      call copy_row(nx, acceleration(:, axis), work(:, forcing))
      if (sheared .and. axis == 1) call add_production(nx, row, stride(3), velocity(:, 3), shear, work(:, forcing))
      if (.not. uniform) call find_volumes(nx, material(row + 1:, density_column), &
                                           material(row + steps(1) + 1:, density_column), work(:, volume))
      do n = first, last
        work(listed(n) - row, volume) = 0
      end do
      if (sheared .and. axis == 3) then
        call tilt(nx, row, stride(3), pressure, work(:, volume), shear*dt**2/(2*spacing), work(:, impulse))
      end if
      if (size(moved, 1) > 1) then
        call adams_bashforth(row, axes, steps, velocity, moved, material(:, viscosity_column), times, &
                             histories(row + 1:, axis), work, map%rows)
      else
        call adams_bashforth(row, axes, steps, velocity, velocity, material(:, viscosity_column), times, &
                             histories(row + 1:, axis), work, map%rows)
      end if
      do n = first, last
        map%rows(1, listed(n) - row) = map%rows(1, listed(n) - row) + work(listed(n) - row, kept)*impulses(n, axis)
      end do
      call new%make_room(cells, velocity(:, axis), j, k, [1, nx], place)
      if (.not. map_history) histories(row + 1:row + nx, axis) = map%rows(2, :)
      if (sheared) call map%shift_rows()
      if (map_history) call separate(nx, map%rows, new%rows(:, place), histories(row + 1:, axis))
      if (.not. map_history) call separate(nx, map%rows, new%rows(:, place), work(:, discarded))
    end subroutine advance_row

  end subroutine predict_velocity

  !> An assignment within `predict_velocity` would not vectorise.
  pure subroutine copy_row(nx, source, copy)
    integer, intent(in) :: nx
    real(wp), intent(in) :: source(nx)
    real(wp), intent(out) :: copy(nx)

    copy = source
  end subroutine copy_row

  !> 1/rho on the faces between two rows of cells.
  pure subroutine find_volumes(nx, density, beyond, volumes)
    integer, intent(in) :: nx
    real(wp), intent(in) :: density(nx), beyond(nx)
    real(wp), intent(out) :: volumes(nx)

    volumes = 2/(density + beyond)
  end subroutine find_volumes

  !> A row's `pairs` of the new velocity along the first of the `axes`, and of its increment by convection, stress and
  !> the accelerations. The velocity alone also takes the tilt's impulse.
  !>
  !> The `fluxes` convect it. If they come with the cells' masses, the increment is that of the face's momentum over its
  !> new mass, which conserves momentum at any density.
  pure subroutine adams_bashforth(row, axes, steps, velocity, fluxes, viscosity, times, history, work, pairs)
    integer, intent(in) :: row, axes(3), steps(3)
    real(wp), contiguous, intent(in) :: velocity(:, :), fluxes(:, :), viscosity(:), history(:)
    type(factors), intent(in) :: times
    real(wp), contiguous, intent(inout) :: work(:, :)
    real(wp), intent(out) :: pairs(2, size(work, 1))
    real(wp) :: increment, lower(3), upper(3), before, per_mass
    integer :: i, m, n, a, b, own, second, third
    logical :: weighted

    n = steps(1)
    a = steps(2)
    b = steps(3)
    own = axes(1)
    second = axes(2)
    third = axes(3)
    weighted = size(fluxes, 2) == inertia_column
    !GCC$ ivdep
    do i = 1, size(work, 1)
      m = row + i
      lower(1) = fluxes(m - n, own) + fluxes(m, own)
      upper(1) = fluxes(m, own) + fluxes(m + n, own)
      lower(2) = fluxes(m - a, second) + fluxes(m - a + n, second)
      upper(2) = fluxes(m, second) + fluxes(m + n, second)
      lower(3) = fluxes(m - b, third) + fluxes(m - b + n, third)
      upper(3) = fluxes(m, third) + fluxes(m + n, third)
      before = 1
      per_mass = 1
      if (weighted) then
        before = (fluxes(m, inertia_column) + fluxes(m + n, inertia_column))/2
        per_mass = 1/max(before - 2*times%convection*((upper(1) - lower(1)) + (upper(2) - lower(2)) &
                                                      + (upper(3) - lower(3))), least_kept*before)
      end if
      work(i, kept) = before*per_mass
      increment = times%dt*(work(i, forcing) + times%acceleration) - times%convection*per_mass &
                  *(along(m, n, lower(1), upper(1)) + along(m, a, lower(2), upper(2)) + along(m, b, lower(3), upper(3)))
      if (times%laplacian > 0) increment = increment + times%laplacian*laplacian(m, n, a, b, velocity(:, own))
      if (times%stress > 0) increment = increment + times%stress*work(i, volume)*work(i, kept) &
                                        *stress_on_face(m, n, a, b, velocity(:, own), velocity(:, second), &
                                                        velocity(:, third), viscosity, times%mean_strains)
      pairs(1, i) = (velocity(m, own) + times%tilted*work(i, impulse) - times%oldest*work(i, kept)*history(i)) &
                    + times%newest*increment
      pairs(2, i) = increment
    end do

  contains

    pure real(wp) function along(m, step, lower, upper)
      integer, value, intent(in) :: m, step
      real(wp), value, intent(in) :: lower, upper

      along = convected(velocity(m - 2*step, own), velocity(m - step, own), velocity(m, own), velocity(m + step, own), &
                        velocity(m + 2*step, own), lower, upper, times%upwinding)
    end function along

  end subroutine adams_bashforth

  !> 4 spacing u dq/dx at the middle of five values in a line. `lower` and `upper` are twice the velocities on its
  !> faces. QUICK carries the mean of two neighbours less an eighth of the upwind second difference.
  !> Arguments by value let the calling loop vectorise.
  pure real(wp) function convected(q1, q2, q3, q4, q5, lower, upper, upwinding)
    real(wp), value, intent(in) :: q1, q2, q3, q4, q5, lower, upper, upwinding
    real(wp) :: rise, fall

    rise = q4 - q3
    fall = q3 - q2
    convected = upper*(rise - upwinding*if_positive(upper, rise - fall, (q5 - q4) - rise)) &
                + lower*(fall + upwinding*if_positive(lower, fall - (q2 - q1), rise - fall))
  end function convected

  !> -S w, with w averaged to the points of u.
  pure subroutine add_production(nx, row, plane, w, shear, pushes)
    integer, intent(in) :: nx, row, plane
    real(wp), contiguous, intent(in) :: w(:)
    real(wp), intent(in) :: shear
    real(wp), intent(inout) :: pushes(nx)
    integer :: i, m

    do i = 1, nx
      m = row + i
      pushes(i) = pushes(i) - shear/4*((w(m) + w(m + 1)) + (w(m - plane) + w(m - plane + 1)))
    end do
  end subroutine add_production

  !> The projection applies the whole pressure gradient after the shear map, but for second order half belongs
  !> before it. The two differ by -S dt^2/(2 rho) dp/dx e_z. Sixth-order differences match the spectral map.
  pure subroutine tilt(nx, row, plane, pressure, volumes, factor, impulses)
    integer, intent(in) :: nx, row, plane
    real(wp), contiguous, intent(in) :: pressure(:)
    real(wp), intent(in) :: volumes(nx), factor
    real(wp), intent(out) :: impulses(nx)
    integer :: i

    do i = 1, nx
      impulses(i) = -factor/120*volumes(i)*(45*rise(row + i, 1) - 9*rise(row + i, 2) + rise(row + i, 3))
    end do

  contains

    pure real(wp) function rise(m, reach)
      integer, value, intent(in) :: m, reach

      rise = (pressure(m + reach) - pressure(m - reach)) + (pressure(m + plane + reach) - pressure(m + plane - reach))
    end function rise

  end subroutine tilt

end module momentum
