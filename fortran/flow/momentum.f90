!> The explicit part of the momentum equation, fused row by row with the Adams-Bashforth step and the shear map:
!>
!>   du/dt = -u.grad(u) - S w e_x + div(mu (grad(u + U) + grad(u + U)^T))/rho + a
!>
!> The isotropic part of the stress, -2/3 mu div(u), is a gradient and is left to the pressure.
module momentum
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use blocks, only: delayed_rows, next_axis, row_start, strides
  use row_shifts, only: fourier_shift
  implicit none (type, external)
  private
  public :: predict_velocity

contains

  !> Advances the velocity by everything but pressure and surface tension, and maps it to the new shear offset.
  !> The histories hold the last step's increments. A `density` and `viscosity` of one element are uniform.
  !> The acceleration a of component d is along_x(i, d) + along_y(j, d) + along_z(k, d).
  subroutine predict_velocity(cells, u, v, w, u_history, v_history, w_history, pressure, density, viscosity, &
                              along_x, along_y, along_z, spacing, dt, step_ratio, shear, heights, quick, &
                              map_history, plans)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: u(:), v(:), w(:), u_history(:), v_history(:), w_history(:)
    real(real64), contiguous, intent(in) :: pressure(:), density(:), viscosity(:), heights(:)
    real(real64), contiguous, intent(in) :: along_x(:, :), along_y(:, :), along_z(:, :)
    real(real64), intent(in) :: spacing, dt, step_ratio, shear
    logical, intent(in) :: quick, map_history
    integer(int64), intent(in) :: plans(2)
    type(delayed_rows) :: new_u, new_v, new_w
    type(fourier_shift) :: centre_map, face_map
    real(real64) :: predicted(cells(1), 3), increment(cells(1)), stress(cells(1)), volume(cells(1))
    integer :: stride(3), nx, row, j, k
    logical :: uniform, planar, sheared

    nx = cells(1)
    stride = strides(cells)
    uniform = size(density) == 1
    planar = next_axis(cells) == 2
    sheared = abs(shear) > 0
    volume = 1/density(1)
    call centre_map%start(plans, nx)
    call face_map%start(plans, nx)
    do k = 1, cells(3)
      if (sheared) call centre_map%aim(shear*dt*heights(k), reversible=.false.)
      if (sheared) call face_map%aim(shear*dt*(heights(k) + 0.5_real64), reversible=.false.)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        call advance(1, u, u_history, centre_map)
        if (.not. planar) call advance(2, v, v_history, centre_map)
        call advance(3, w, w_history, face_map)
        call new_u%put(cells, u, j, k, predicted(:, 1))
        if (.not. planar) call new_v%put(cells, v, j, k, predicted(:, 2))
        call new_w%put(cells, w, j, k, predicted(:, 3))
      end do
    end do
    call new_u%finish(cells, u)
    if (.not. planar) call new_v%finish(cells, v)
    call new_w%finish(cells, w)
    call centre_map%finish()
    call face_map%finish()

  contains

    subroutine advance(axis, own, history, map)
      integer, intent(in) :: axis
      real(real64), contiguous, intent(in) :: own(:)
      real(real64), contiguous, intent(inout) :: history(:)
      type(fourier_shift), intent(in) :: map

      call find_increment(axis, own)
      predicted(:, axis) = own(row + 1:row + nx) + (1 + step_ratio/2)*increment &
                           - step_ratio**2/2*history(row + 1:row + nx)
      if (sheared .and. axis == 3) then
        call add_pressure_tilt(row, stride(3), pressure, volume, shear*dt**2/(2*spacing), predicted(:, 3))
      end if
      if (.not. map_history) history(row + 1:row + nx) = increment
      if (sheared) call map%apply(predicted(:, axis), increment)
      if (map_history) history(row + 1:row + nx) = increment
    end subroutine advance

    subroutine find_increment(axis, own)
      integer, intent(in) :: axis
      real(real64), contiguous, intent(in) :: own(:)

      increment = dt*(along_x(:, axis) + (along_y(j, axis) + along_z(k, axis)))
      stress = 0
      call add_direction(axis, own, 1, u)
      if (.not. planar) call add_direction(axis, own, 2, v)
      call add_direction(axis, own, 3, w)
      if (.not. uniform) then
        volume = 2/(density(row + 1:row + nx) + density(row + stride(axis) + 1:row + stride(axis) + nx))
        increment = increment + dt/spacing**2*volume*stress
      end if
      if (sheared .and. axis == 1) call add_production(row, stride(3), w, shear*dt, increment)
    end subroutine find_increment

    subroutine add_direction(axis, own, direction, carrier)
      integer, intent(in) :: axis, direction
      real(real64), contiguous, intent(in) :: own(:), carrier(:)
      real(real64) :: diffusion, mean_strain

      ! A uniform fluid is divergence-free, so its stress reduces to the Laplacian.
      diffusion = 0
      if (uniform) diffusion = dt*viscosity(1)/(density(1)*spacing**2)
      if (quick) then
        call add_quick(row, stride(axis), stride(direction), own, carrier, dt/spacing, diffusion, increment)
      else
        call add_central(row, stride(axis), stride(direction), own, carrier, dt/spacing, diffusion, increment)
      end if
      if (uniform) return
      if (axis == direction) then
        call add_normal_stress(row, stride(axis), own, viscosity, stress)
      else
        mean_strain = merge(shear*spacing, 0.0_real64, axis + direction == 4)
        call add_shear_stress(row, stride(axis), stride(direction), own, carrier, viscosity, mean_strain, stress)
      end if
    end subroutine add_direction

  end subroutine predict_velocity

  ! In the routines below `own` is the component across `normal`, and `carrier` the one across `step`.

  pure subroutine add_central(row, normal, step, own, carrier, courant, diffusion, increment)
    integer, intent(in) :: row, normal, step
    real(real64), contiguous, intent(in) :: own(:), carrier(:)
    real(real64), intent(in) :: courant, diffusion
    real(real64), contiguous, intent(inout) :: increment(:)
    integer :: i, m

    do i = 1, size(increment)
      m = row + i
      increment(i) = increment(i) &
                     + (diffusion - courant/4*(carrier(m) + carrier(m + normal)))*(own(m + step) - own(m)) &
                     - (diffusion + courant/4*(carrier(m - step) + carrier(m - step + normal)))*(own(m) - own(m - step))
    end do
  end subroutine add_central

  !> QUICK carries the mean of two neighbours less an eighth of the upwind second difference.
  pure subroutine add_quick(row, normal, step, own, carrier, courant, diffusion, increment)
    integer, intent(in) :: row, normal, step
    real(real64), contiguous, intent(in) :: own(:), carrier(:)
    real(real64), intent(in) :: courant, diffusion
    real(real64), contiguous, intent(inout) :: increment(:)
    real(real64) :: upper, lower, rise, fall, bend, bend_above, bend_below
    integer :: i, m

    do i = 1, size(increment)
      m = row + i
      upper = carrier(m) + carrier(m + normal)
      lower = carrier(m - step) + carrier(m - step + normal)
      rise = own(m + step) - own(m)
      fall = own(m) - own(m - step)
      bend = rise - fall
      bend_above = own(m + 2*step) - own(m + step) - rise
      bend_below = fall - (own(m - step) - own(m - 2*step))
      increment(i) = increment(i) + diffusion*bend &
                     - courant/4*(upper*(rise - merge(bend, bend_above, upper > 0)/4) &
                                  + lower*(fall + merge(bend_below, bend, lower > 0)/4))
    end do
  end subroutine add_quick

  pure subroutine add_normal_stress(row, step, own, viscosity, stress)
    integer, intent(in) :: row, step
    real(real64), contiguous, intent(in) :: own(:), viscosity(:)
    real(real64), contiguous, intent(inout) :: stress(:)
    integer :: i, m

    do i = 1, size(stress)
      m = row + i
      stress(i) = stress(i) + 2*(viscosity(m + step)*(own(m + step) - own(m)) - viscosity(m)*(own(m) - own(m - step)))
    end do
  end subroutine add_normal_stress

  !> The mean strain S gives the terms S (dmu/dz e_x + dmu/dx e_z).
  pure subroutine add_shear_stress(row, normal, step, own, carrier, viscosity, mean_strain, stress)
    integer, intent(in) :: row, normal, step
    real(real64), contiguous, intent(in) :: own(:), carrier(:), viscosity(:)
    real(real64), intent(in) :: mean_strain
    real(real64), contiguous, intent(inout) :: stress(:)
    real(real64) :: here, upper, lower
    integer :: i, m

    do i = 1, size(stress)
      m = row + i
      here = viscosity(m) + viscosity(m + normal)
      upper = (here + viscosity(m + step) + viscosity(m + step + normal)) &
              *(own(m + step) - own(m) + carrier(m + normal) - carrier(m) + mean_strain)
      lower = (here + viscosity(m - step) + viscosity(m - step + normal)) &
              *(own(m) - own(m - step) + carrier(m - step + normal) - carrier(m - step) + mean_strain)
      stress(i) = stress(i) + (upper - lower)/4
    end do
  end subroutine add_shear_stress

  !> -S w, with w averaged to the points of u.
  pure subroutine add_production(row, plane, w, strain, increment)
    integer, intent(in) :: row, plane
    real(real64), contiguous, intent(in) :: w(:)
    real(real64), intent(in) :: strain
    real(real64), contiguous, intent(inout) :: increment(:)
    integer :: i, m

    do i = 1, size(increment)
      m = row + i
      increment(i) = increment(i) - strain/4*(w(m) + w(m + 1) + w(m - plane) + w(m - plane + 1))
    end do
  end subroutine add_production

  !> The projection applies the whole pressure gradient after the shear map, but for second order half belongs
  !> before it. The two differ by -S dt^2/(2 rho) dp/dx e_z. Sixth-order differences match the spectral map.
  pure subroutine add_pressure_tilt(row, plane, pressure, volume, factor, w)
    integer, intent(in) :: row, plane
    real(real64), contiguous, intent(in) :: pressure(:), volume(:)
    real(real64), intent(in) :: factor
    real(real64), contiguous, intent(inout) :: w(:)
    real(real64) :: face(-2:size(w) + 3)
    integer :: i

    face = pressure(row - 2:row + size(w) + 3) + pressure(row + plane - 2:row + plane + size(w) + 3)
    do i = 1, size(w)
      w(i) = w(i) - factor/120*volume(i)*(45*(face(i + 1) - face(i - 1)) - 9*(face(i + 2) - face(i - 2)) &
                                          + (face(i + 3) - face(i - 3)))
    end do
  end subroutine add_pressure_tilt

end module momentum
