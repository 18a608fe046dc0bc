!> What the interface adds to the momentum equation and to its time-step limit.
module band_forces
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: next_axis, strides
  use profile, only: reach
  implicit none (type, external)
  private
  public :: add_surface_tension, stiffest_face

contains

  !> u += factor (curvature - mean) difference(fraction)/rho, with the pressure's stencil, so that the two balance.
  !> The mean curvature's force is a gradient. Leaving it out keeps the Laplace jump out of the stored pressure.
  pure subroutine add_surface_tension(cells, listed, u, v, w, fraction, curvature, density, mean, factor)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(real64), contiguous, intent(in) :: fraction(:), curvature(:), density(:)
    real(real64), intent(in) :: mean, factor
    real(real64) :: push(3)
    integer :: stride(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      push = factor*(curvature(m) + curvature(m + stride) - 2*mean)*(fraction(m + stride) - fraction(m)) &
             /(density(m) + density(m + stride))
      u(m) = u(m) + push(1)
      v(m) = v(m) + push(2)
      w(m) = w(m) + push(3)
    end do
  end subroutine add_surface_tension

  !> The largest kinematic viscosity of a face: the mean viscosity of its stencil over its own density.
  !> A face with the gas's density next to the liquid's viscosity is stiffer than either phase.
  pure subroutine stiffest_face(cells, listed, distance, density, viscosity, largest)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:), density(:), viscosity(:)
    real(real64), intent(out) :: largest
    real(real64) :: total
    integer :: stride(3), n, m, next, axis, a, b

    stride = strides(cells)
    largest = 0
    do n = 1, size(listed)
      m = listed(n)
      ! Well within either phase, a face is no stiffer than a cell.
      if (distance(m) > 1 .or. distance(m) <= -reach) cycle
      do axis = 1, 3, next_axis(cells)
        a = stride(1 + modulo(axis, 3))
        b = stride(1 + modulo(axis + 1, 3))
        next = m + stride(axis)
        total = 12*(viscosity(m) + viscosity(next)) + viscosity(m + a) + viscosity(m - a) + viscosity(m + b) &
                + viscosity(m - b) + viscosity(next + a) + viscosity(next - a) + viscosity(next + b) &
                + viscosity(next - b)
        largest = max(largest, total/(16*(density(m) + density(next))))
      end do
    end do
  end subroutine stiffest_face

end module band_forces
