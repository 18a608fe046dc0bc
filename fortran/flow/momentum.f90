!> The explicit part of the momentum equation, fused row by row with the Adams-Bashforth step and the shear map:
!>
!>   du/dt = -u.grad(u) - S w e_x + div(mu (grad(u + U) + grad(u + U)^T))/rho + a
!>
!> The isotropic part of the stress, -2/3 mu div(u), is a gradient and is left to the pressure.
module momentum
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use blocks, only: delayed_rows, next_axis, row_start, strides
  use row_shifts, only: fourier_shift
  use stresses, only: gas_stress
  implicit none (type, external)
  private
  public :: predict_velocity

contains

  !> Advances the velocity by everything but pressure and surface tension, and maps it to the new shear offset.
  !> The histories hold the last step's increments. A `density` and `viscosity` of one element are uniform.
  !> The acceleration a of component d is along_x(i, d) + along_y(j, d) + along_z(k, d).
  !>
  !> The faces of the `listed` cells, in and around the liquid, take their `kicks` in place of the gas's stress.
  !> Those have no history: a force from the last step would meet another mass.
  !> A step that is not `viscous` leaves the stress to `viscous_stages`.
  subroutine predict_velocity(cells, u, v, w, u_history, v_history, w_history, pressure, density, viscosity, &
                              listed, kicks, along_x, along_y, along_z, spacing, dt, step_ratio, shear, heights, &
                              viscous, quick, map_history, plans)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: u(:), v(:), w(:), u_history(:), v_history(:), w_history(:)
    real(real64), contiguous, intent(in) :: pressure(:), density(:), viscosity(:), heights(:)
    real(real64), contiguous, intent(in) :: along_x(:, :), along_y(:, :), along_z(:, :), kicks(:, :)
    real(real64), intent(in) :: spacing, dt, step_ratio, shear
    logical, intent(in) :: viscous, quick, map_history
    integer(int64), intent(in) :: plans(2)
    type(delayed_rows) :: new_u, new_v, new_w
    type(fourier_shift) :: centre_map, face_map
    real(real64) :: predicted(cells(1), 3), increment(cells(1)), stress(cells(1)), volume(cells(1)), diffusion
    integer :: stride(3), nx, row, j, k, first, last
    logical :: uniform, planar, sheared

    nx = cells(1)
    stride = strides(cells)
    uniform = size(density) == 1
    planar = next_axis(cells) == 2
    sheared = abs(shear) > 0
    volume = 1/density(1)
    ! A uniform fluid is divergence-free, so its stress reduces to the Laplacian.
    diffusion = merge(dt*viscosity(1)/(density(1)*spacing**2), 0.0_real64, uniform .and. viscous)
    call centre_map%start(plans, nx)
    call face_map%start(plans, nx)
    last = 0
    do k = 1, cells(3)
      if (sheared) call centre_map%aim(shear*dt*heights(k), reversible=.false.)
      if (sheared) call face_map%aim(shear*dt*(heights(k) + 0.5_real64), reversible=.false.)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        first = last + 1
        do while (last < size(listed))
          if (listed(last + 1) > row + nx) exit
          last = last + 1
        end do
        call advance(1, u, v, w, u_history, centre_map)
        if (.not. planar) call advance(2, v, w, u, v_history, centre_map)
        call advance(3, w, u, v, w_history, face_map)
        call new_u%put(cells, u, j, k, 1, predicted(:, 1))
        if (.not. planar) call new_v%put(cells, v, j, k, 1, predicted(:, 2))
        call new_w%put(cells, w, j, k, 1, predicted(:, 3))
      end do
    end do
    call new_u%finish(cells, u)
    if (.not. planar) call new_v%finish(cells, v)
    call new_w%finish(cells, w)
    call centre_map%finish()
    call face_map%finish()

  contains

    !> `second` and `third` are the components that follow `own`, in cyclic order.
    subroutine advance(axis, own, second, third, history, map)
      integer, intent(in) :: axis
      real(real64), contiguous, intent(in) :: own(:), second(:), third(:)
      real(real64), contiguous, intent(inout) :: history(:)
      type(fourier_shift), intent(in) :: map
      integer :: steps(3), n

      steps = [stride(axis), stride(1 + modulo(axis, 3)), stride(1 + modulo(axis + 1, 3))]
      call convect_row(row, steps, own, second, third, dt/spacing, merge(1, 0, quick)/4.0_real64, diffusion, &
                       dt, along_x(:, axis), along_y(j, axis) + along_z(k, axis), increment)
      if (.not. uniform) then
        call gas_stress(row, steps, own, second, third, density, viscosity, merge(dt/spacing**2, 0.0_real64, viscous), &
                        shear*spacing*merge(1, 0, [axis == 3, axis == 1]), volume, stress)
        do n = first, last
          stress(listed(n) - row) = 0
          volume(listed(n) - row) = 0
        end do
        increment = increment + stress
      end if
      if (sheared .and. axis == 1) call add_production(row, stride(3), w, shear*dt, increment)
      call adams_bashforth(own(row + 1:row + nx), increment, step_ratio, history(row + 1:row + nx), predicted(:, axis))
      do n = first, last
        predicted(listed(n) - row, axis) = predicted(listed(n) - row, axis) + kicks(n, axis)
      end do
      if (sheared .and. axis == 3) then
        call add_pressure_tilt(row, stride(3), pressure, volume, shear*dt**2/(2*spacing), predicted(:, 3))
      end if
      if (sheared .and. map_history) call map%apply(predicted(:, axis), history(row + 1:row + nx))
      if (sheared .and. .not. map_history) call map%apply(predicted(:, axis), increment)
    end subroutine advance

  end subroutine predict_velocity

  pure subroutine adams_bashforth(velocity, increment, step_ratio, history, predicted)
    real(real64), contiguous, intent(in) :: velocity(:), increment(:)
    real(real64), intent(in) :: step_ratio
    real(real64), contiguous, intent(inout) :: history(:)
    real(real64), contiguous, intent(out) :: predicted(:)
    integer :: i

    do i = 1, size(velocity)
      predicted(i) = velocity(i) + (1 + step_ratio/2)*increment(i) - step_ratio**2/2*history(i)
      history(i) = increment(i)
    end do
  end subroutine adams_bashforth

  !> The increment from convection, a uniform `diffusion` and the acceleration.
  pure subroutine convect_row(row, steps, own, second, third, courant, upwinding, diffusion, dt, along_x, &
                              across, increment)
    integer, intent(in) :: row, steps(3)
    real(real64), contiguous, intent(in) :: own(:), second(:), third(:), along_x(:)
    real(real64), intent(in) :: courant, upwinding, diffusion, dt, across
    real(real64), contiguous, intent(out) :: increment(:)
    integer :: i, m, n, a, b

    n = steps(1)
    a = steps(2)
    b = steps(3)
    do i = 1, size(increment)
      m = row + i
      increment(i) = dt*(along_x(i) + across) &
                     + transported(own(m - 2*n), own(m - n), own(m), own(m + n), own(m + 2*n), &
                                   own(m - n) + own(m), own(m) + own(m + n), courant, upwinding, diffusion) &
                     + transported(own(m - 2*a), own(m - a), own(m), own(m + a), own(m + 2*a), second(m - a) &
                                   + second(m - a + n), second(m) + second(m + n), courant, upwinding, diffusion) &
                     + transported(own(m - 2*b), own(m - b), own(m), own(m + b), own(m + 2*b), third(m - b) &
                                   + third(m - b + n), third(m) + third(m + n), courant, upwinding, diffusion)
    end do
  end subroutine convect_row

  !> The change of the middle of five values in a line. `lower` and `upper` are twice the velocities on its faces.
  !> QUICK carries the mean of two neighbours less an eighth of the upwind second difference.
  !> Arguments by value let the calling loop vectorise.
  pure real(real64) function transported(q1, q2, q3, q4, q5, lower, upper, courant, upwinding, diffusion)
    real(real64), value, intent(in) :: q1, q2, q3, q4, q5, lower, upper, courant, upwinding, diffusion
    real(real64) :: rise, fall, bend, skew

    rise = q4 - q3
    fall = q3 - q2
    bend = rise - fall
    skew = max(upper, 0.0_real64)*bend + min(upper, 0.0_real64)*(q5 - q4 - rise) &
           - max(lower, 0.0_real64)*(fall - (q2 - q1)) - min(lower, 0.0_real64)*bend
    transported = diffusion*bend - courant/4*(upper*rise + lower*fall - upwinding*skew)
  end function transported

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
