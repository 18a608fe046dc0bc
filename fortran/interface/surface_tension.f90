!> The force sigma curvature grad(fraction), and its sums over each body of liquid.
!>
!> A body is a set of runs along x, given by the element of their first cell, their length and their body from 0.
module surface_tension
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: ghosts, strides
  implicit none (type, external)
  private
  public :: sum_over_bodies, find_excess_curvature, add_surface_tension

contains

  !> With g = grad(fraction) in a cell, each body's sums of |g|, curvature |g|, g, curvature g and g g/|g|,
  !> and of |g| next to a side of the block that is `bounded` along each axis.
  pure subroutine sum_over_bodies(cells, starts, lengths, bodies, bounded, fraction, curvature, sums)
    integer, intent(in) :: cells(3), bounded(2, 3)
    integer, contiguous, intent(in) :: starts(:), lengths(:), bodies(:)
    real(real64), contiguous, intent(in) :: fraction(:), curvature(:)
    real(real64), contiguous, intent(out) :: sums(:, 0:)
    real(real64) :: gradient(3), length
    integer :: stride(3), place(3), run, m

    stride = strides(cells)
    sums = 0
    do run = 1, size(starts)
      place = modulo((starts(run) - 1)/stride, cells + 2*ghosts) - ghosts
      place(2:) = place(2:) + 1
      do m = starts(run), starts(run) + lengths(run) - 1
        place(1) = place(1) + 1
        gradient = (fraction(m + stride) - fraction(m - stride))/2
        length = sqrt(sum(gradient**2))
        if (length <= 0) cycle
        sums(:, bodies(run)) = sums(:, bodies(run)) &
                               + [length, curvature(m)*length, gradient, curvature(m)*gradient, &
                                  gradient(1)*unit(gradient), gradient(2)*unit(gradient), gradient(3)*unit(gradient), &
                                  length*(merge(bounded(1, :), 0, place == 1) + merge(bounded(2, :), 0, place == cells))]
      end do
    end do
  end subroutine sum_over_bodies

  !> excess = curvature - mean - tilt.g/|g| in each body, and zero in the other listed cells.
  pure subroutine find_excess_curvature(cells, listed, starts, lengths, bodies, fraction, curvature, means, tilts, &
                                        excess)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:), starts(:), lengths(:), bodies(:)
    real(real64), contiguous, intent(in) :: fraction(:), curvature(:), means(0:), tilts(:, 0:)
    real(real64), contiguous, intent(inout) :: excess(:)
    integer :: stride(3), run, m

    stride = strides(cells)
    do m = 1, size(listed)
      excess(listed(m)) = 0
    end do
    do run = 1, size(starts)
      do m = starts(run), starts(run) + lengths(run) - 1
        excess(m) = curvature(m) - means(bodies(run)) &
                    - sum(tilts(:, bodies(run))*unit((fraction(m + stride) - fraction(m - stride))/2))
      end do
    end do
  end subroutine find_excess_curvature

  !> Fades out for the gradient of mere traces, whose direction is round-off.
  pure function unit(gradient)
    real(real64), intent(in) :: gradient(3)
    real(real64) :: unit(3)

    unit = gradient/sqrt(sum(gradient**2) + 1.0e-6_real64)
  end function unit

  !> u += factor curvature difference(fraction)/rho, with the pressure's stencil, so that the two can balance.
  pure subroutine add_surface_tension(cells, listed, u, v, w, fraction, curvature, density, factor)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(real64), contiguous, intent(in) :: fraction(:), curvature(:), density(:)
    real(real64), intent(in) :: factor
    real(real64) :: push(3)
    integer :: stride(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      push = factor*(curvature(m) + curvature(m + stride))*(fraction(m + stride) - fraction(m)) &
             /(density(m) + density(m + stride))
      u(m) = u(m) + push(1)
      v(m) = v(m) + push(2)
      w(m) = w(m) + push(3)
    end do
  end subroutine add_surface_tension

end module surface_tension
