!> The force sigma curvature grad(fraction), and its sums over each body of liquid.
!>
!> A body is a set of runs along x, given by the element of their first cell, their length and their body from 0.
module surface_tension
  use, intrinsic :: iso_fortran_env, only: real64
  use apertures, only: aperture, area_vector
  use blocks, only: ghosts, strides
  use distances, only: trace
  implicit none (type, external)
  private
  public :: sum_over_bodies, find_excess_curvature, add_surface_tension

contains

  !> With g the area vector of a cell, each body's sums of |g|, curvature |g|, g, curvature g and g g/|g|,
  !> and of |g| next to a side of the block that is `bounded` along each axis.
  pure subroutine sum_over_bodies(cells, starts, lengths, bodies, bounded, fraction, distance, curvature, sums)
    integer, intent(in) :: cells(3), bounded(2, 3)
    integer, contiguous, intent(in) :: starts(:), lengths(:), bodies(:)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:), curvature(:)
    real(real64), contiguous, intent(out) :: sums(:, 0:)
    real(real64) :: area(3), length
    integer :: stride(3), place(3), run, m

    stride = strides(cells)
    sums = 0
    do run = 1, size(starts)
      place = modulo((starts(run) - 1)/stride, cells + 2*ghosts) - ghosts
      place(2:) = place(2:) + 1
      do m = starts(run), starts(run) + lengths(run) - 1
        place(1) = place(1) + 1
        area = area_vector(fraction, distance, m, stride)
        length = sqrt(sum(area**2))
        if (length <= trace) cycle
        sums(:, bodies(run)) = sums(:, bodies(run)) &
                               + [length, curvature(m)*length, area, curvature(m)*area, &
                                  area(1)*unit(area), area(2)*unit(area), area(3)*unit(area), &
                                  length*(merge(bounded(1, :), 0, place == 1) + merge(bounded(2, :), 0, place == cells))]
      end do
    end do
  end subroutine sum_over_bodies

  !> excess = curvature - mean - tilt.g/|g| in each body, and zero in the other listed cells.
  pure subroutine find_excess_curvature(cells, listed, starts, lengths, bodies, fraction, distance, curvature, means, &
                                        tilts, excess)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:), starts(:), lengths(:), bodies(:)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:), curvature(:), means(0:), tilts(:, 0:)
    real(real64), contiguous, intent(inout) :: excess(:)
    integer :: stride(3), run, m

    stride = strides(cells)
    do m = 1, size(listed)
      excess(listed(m)) = 0
    end do
    do run = 1, size(starts)
      do m = starts(run), starts(run) + lengths(run) - 1
        excess(m) = curvature(m) - means(bodies(run)) &
                    - sum(tilts(:, bodies(run))*unit(area_vector(fraction, distance, m, stride)))
      end do
    end do
  end subroutine find_excess_curvature

  !> Fades out for the area of mere traces, whose direction is round-off.
  pure function unit(area)
    real(real64), intent(in) :: area(3)
    real(real64) :: unit(3)

    unit = area/sqrt(sum(area**2) + 1.0e-10_real64)
  end function unit

  !> u += factor force/rho. On a face, each cell's curvature weighs the step from its fraction to the aperture.
  !>
  !> A uniform curvature so gives the pressure's stencil and is balanced exactly. The sweeps move liquid through
  !> the same apertures, so the work of the force is the loss of surface energy, down to the shortest waves.
  pure subroutine add_surface_tension(cells, listed, u, v, w, fraction, distance, curvature, density, factor)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:), curvature(:), density(:)
    real(real64), intent(in) :: factor
    real(real64) :: push(3), wet
    integer :: stride(3), n, m, axis, next

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      do axis = 1, 3
        next = m + stride(axis)
        wet = aperture(fraction, distance, m, stride, axis)
        push(axis) = 2*factor*(curvature(m)*(wet - fraction(m)) + curvature(next)*(fraction(next) - wet)) &
                     /(density(m) + density(next))
      end do
      u(m) = u(m) + push(1)
      v(m) = v(m) + push(2)
      w(m) = w(m) + push(3)
    end do
  end subroutine add_surface_tension

end module surface_tension
