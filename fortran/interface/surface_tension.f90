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
    real(real64) :: force, moment(3), beside(3)
    integer :: stride(3), n, m, step, other, side

    stride = strides(cells)
    step = stride(axis)
    do n = 1, size(listed)
      m = listed(n)
      force = curvature(m)*(aperture(m) - fraction(m)) + on_lower_face(m + step)
      moment = cut_moment(m)
      do other = 1, 3, next_axis(cells)
        if (other == axis) cycle
        force = force + abs(moment(other))*rise(m)
        do side = -1, 1, 2
          beside = cut_moment(m - side*stride(other))
          force = force - max(side*beside(other), 0.0_real64)*rise(m - side*stride(other))
        end do
      end do
      velocity(m) = velocity(m) + 2*factor*force/(density(m) + density(m + step))
    end do

  contains

    !> The face above a cell hands the force moment rise to its neighbours, on the sides to which its moment points.
    pure function cut_moment(cell) result(moment)
      integer, intent(in) :: cell
      real(real64) :: moment(3)

      moment = 0
      if (.not. (is_cut(fraction(cell)) .and. is_cut(fraction(cell + step)))) return
      moment = wetted_moment(aperture(cell), distance, cell, stride, axis)
    end function cut_moment

    pure real(real64) function rise(cell)
      integer, intent(in) :: cell

      rise = curvature(cell + step) - curvature(cell)
    end function rise

  end subroutine add_surface_tension

end module surface_tension
