!> The force sigma curvature grad(fraction).
module surface_tension
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: next_axis, strides
  use distances, only: is_cut, wetted_moment
  implicit none (type, external)
  private
  public :: add_surface_tension

contains

  !> velocity += factor force/rho, on the faces across `axis`, with the force
  !>
  !>   difference(curvature fraction) - (the transpose of the sweeps' flux operator) difference(curvature).
  !>
  !> A uniform curvature so has the pressure's stencil and is balanced exactly, and the force's work is the loss of
  !> surface energy down to the shortest waves. The flux is aperture velocity + wetted_moment.grad(velocity).
  !> `on_lower_face` is a cell's curvature (fraction - aperture) there. Shifting that product conserves momentum.
  pure subroutine add_surface_tension(cells, axis, listed, fraction, distance, aperture, curvature, on_lower_face, &
                                      density, factor, velocity)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:), aperture(:), curvature(:)
    real(real64), contiguous, intent(in) :: on_lower_face(:), density(:)
    real(real64), intent(in) :: factor
    real(real64), contiguous, intent(inout) :: velocity(:)
    real(real64) :: force
    integer :: stride(3), n, m, step, other, side

    stride = strides(cells)
    step = stride(axis)
    do n = 1, size(listed)
      m = listed(n)
      force = curvature(m)*(aperture(m) - fraction(m)) + on_lower_face(m + step)
      do other = 1, 3, next_axis(cells)
        if (other == axis) cycle
        do side = -1, 1, 2
          force = force + handed_on(m) - handed_on(m - side*stride(other))
        end do
      end do
      velocity(m) = velocity(m) + 2*factor*force/(density(m) + density(m + step))
    end do

  contains

    !> The force that the face above `cell` hands to its neighbour on one `side` along the `other` axis.
    pure real(real64) function handed_on(cell)
      integer, intent(in) :: cell
      real(real64) :: moment(3)

      handed_on = 0
      if (.not. (is_cut(fraction(cell)) .and. is_cut(fraction(cell + step)))) return
      moment = wetted_moment(aperture(cell), distance, cell, stride, axis)
      handed_on = max(side*moment(other), 0.0_real64)*(curvature(cell + step) - curvature(cell))
    end function handed_on

  end subroutine add_surface_tension

end module surface_tension
