!> The two parts of a face's momentum. That of the denser phase's excess mass is `carried` by `dense_sweeps`.
!>
!> A face holds the mean of its two cells' shares of that phase. The distance has the sign `sense` in that phase,
!> whose share is `base + sense*fraction`. u, v and w are the components of one part; a planar run leaves v alone.
module dense_momentum
  use blocks, only: batch, chunk, ghosts, next_axis, strides
  use caches, only: prefetch_cells
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: load_velocity, separate_parts, add_to_light_part, add_lead, blend_velocity

contains

  !> The carried part starts as velocity + kick + dt a. See `momentum` for the `acceleration`.
  !> The production -strain w is weighted by cells, so that the light phase's w does not push the dense one.
  subroutine load_velocity(cells, listed, velocity, impulses, acceleration, dt, strain, fraction, sense, u, v, w)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: velocity(:, :), impulses(:, :), acceleration(:, :), fraction(:)
    real(wp), intent(in) :: dt, strain, sense
    real(wp), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(wp) :: left, right, pushes(3)
    integer :: stride(3), place(3), n, m
    logical :: accelerates

    stride = strides(cells)
    accelerates = any(abs(acceleration) > 0)
    pushes = 0
    !$omp parallel do private(m, place, left, right) firstprivate(pushes) schedule(static, chunk)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) then
        call prefetch_cells(listed, n, 0, velocity(:, 1), velocity(:, 2), velocity(:, 3), fraction)
        call prefetch_cells(listed, n, 0, u, v, w)
      end if
      m = listed(n)
      if (accelerates) then
        place = modulo((m - 1)/stride, cells + 2*ghosts) + 1 - ghosts + [0, cells(1), cells(1) + cells(2)]
        pushes = dt*(acceleration(place(1), :3) + acceleration(place(2), :3) + acceleration(place(3), :3))
      end if
      left = (1 - sense)/2 + sense*fraction(m)
      right = (1 - sense)/2 + sense*fraction(m + 1)
      u(m) = velocity(m, 1) + impulses(n, 1) + pushes(1)
      if (cells(2) > 1) v(m) = velocity(m, 2) + impulses(n, 2) + pushes(2)
      w(m) = velocity(m, 3) + impulses(n, 3) + pushes(3)
      if (abs(strain)*(left + right) <= 0) cycle
      u(m) = u(m) - strain*(left*(velocity(m, 3) + velocity(m - stride(3), 3)) &
                            + right*(velocity(m + 1, 3) + velocity(m + 1 - stride(3), 3))) &
             /(2*max(left + right, epsilon(left)))
    end do
  end subroutine load_velocity

  !> Gives the two parts of each face's momentum velocities that differ by the `differences`, and keeps their sum.
  !> The light part's `lead` is over the face's velocity. The liquid is the dense phase; see `blend_velocity`.
  !> The mass that evaporates in the step, `evaporation` times the `duration`, takes the dense part's velocity along.
  subroutine separate_parts(cells, component, listed, differences, fraction, gas_mass, evaporation, densities, &
                            duration, carried, lead)
    integer, intent(in) :: cells(3), component
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: differences(:, 0:), fraction(:), gas_mass(:), evaporation(:)
    real(wp), intent(in) :: densities(2), duration
    real(wp), contiguous, intent(inout) :: carried(:), lead(:)
    real(wp) :: share, dense, light, evaporated, lag
    integer :: stride(3), rows(chunk), faces(chunk), first, count, i, n, m, next

    stride = strides(cells)
    !$omp parallel do private(rows, faces, count, n, m, next, share, dense, light, evaporated, lag)
    do first = 1, size(listed), chunk
      count = 0
      do n = first, min(first + chunk - 1, size(listed))
        rows(count + 1) = n
        count = count + merge(0, 1, abs(differences(component, n)) <= 0)
      end do
      faces(:count) = listed(rows(:count))
      do i = 1, count
        if (modulo(i, batch) == 1) then
          call prefetch_cells(faces(:count), i, stride(component), fraction, gas_mass, evaporation)
          call prefetch_cells(faces(:count), i, 0, carried, lead)
        end if
        m = faces(i)
        next = m + stride(component)
        share = (fraction(m) + fraction(next))/2
        dense = (densities(2) - densities(1))*share
        light = densities(1)*share + (gas_mass(m) + gas_mass(next))/2
        evaporated = (1 - densities(1)/densities(2))*duration*(evaporation(m) + evaporation(next))/2
        evaporated = min(max(evaporated, -light/2), dense)
        lag = light/(light + dense)*differences(component, rows(i))
        carried(m) = carried(m) - lag
        lead(m) = lag*(dense - evaporated)/(light + evaporated)
      end do
    end do
  end subroutine separate_parts

  !> Adds `changes` of the listed faces' velocities to the `impulses` of their light parts, which take it all.
  subroutine add_to_light_part(cells, listed, fraction, gas_mass, density, gas_density, changes, impulses)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), gas_mass(:), density(:), changes(:, :)
    real(wp), intent(in) :: gas_density
    real(wp), contiguous, intent(inout) :: impulses(:, :)
    integer :: stride(3), axis, n, m, next

    stride = strides(cells)
    !$omp parallel do private(m, next) schedule(static, chunk)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) call prefetch_cells(listed, n, stride(3), fraction, gas_mass, density)
      if (abs(changes(n, 1)) + abs(changes(n, 2)) + abs(changes(n, 3)) <= 0) cycle
      m = listed(n)
      do axis = 1, 3, next_axis(cells)
        next = m + stride(axis)
        impulses(n, axis) = impulses(n, axis) + changes(n, axis)*(density(m) + density(next)) &
                            /(gas_density*(fraction(m) + fraction(next)) + (gas_mass(m) + gas_mass(next)))
      end do
    end do
  end subroutine add_to_light_part

  subroutine add_lead(listed, u, v, w, velocity)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:)
    real(wp), contiguous, intent(inout) :: velocity(:, :)
    integer :: n, m

    !$omp parallel do private(m) schedule(static, chunk)
    do n = 1, size(listed)
      m = listed(n)
      velocity(m, :3) = velocity(m, :3) + [u(m), v(m), w(m)]
    end do
  end subroutine add_lead

  !> The mean by mass of the light `velocity` and the carried one. `excess` is the ratio of densities less one, and
  !> `density` the gas's in that ratio.
  subroutine blend_velocity(cells, listed, fraction, gas_mass, density, sense, excess, u, v, w, velocity)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), gas_mass(:), u(:), v(:), w(:)
    real(wp), intent(in) :: density, sense, excess
    real(wp), contiguous, intent(inout) :: velocity(:, :)
    real(wp) :: carried(3), share, dense, light
    integer :: step(3), n, m, axis

    step = strides(cells)*[1, 2 - next_axis(cells), 1]
    !$omp parallel do private(m, carried, share, dense, light) schedule(static, chunk)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) then
        call prefetch_cells(listed, n, step(3), fraction, gas_mass)
        call prefetch_cells(listed, n, 0, velocity(:, 1), velocity(:, 2), velocity(:, 3))
        call prefetch_cells(listed, n, 0, u, v, w)
      end if
      m = listed(n)
      if (sense > 0 .and. fraction(m) + sum(fraction(m + step)) <= 0) cycle
      carried = [u(m), v(m), w(m)]
      do axis = 1, 3, next_axis(cells)
        share = (fraction(m) + fraction(m + step(axis)))/2
        dense = excess*((1 - sense)/2 + sense*share)
        light = share + (gas_mass(m) + gas_mass(m + step(axis)))*(0.5_wp/density)
        velocity(m, axis) = velocity(m, axis) + dense/(light + dense)*(carried(axis) - velocity(m, axis))
      end do
    end do
  end subroutine blend_velocity

end module dense_momentum
