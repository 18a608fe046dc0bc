!> The force sigma curvature grad(fraction).
module surface_tension
  use blocks, only: any_positive, batch, lanes, listed_lanes, next_axis, strides
  use caches, only: prefetch_cells
  use distances, only: trace, wetted_moment
  use selection, only: if_positive
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: sum_bodies, add_surface_tension

contains

  !> `sums(:, label)` are a body's integrals of 1, the curvature, n, the curvature times n, n n, and the `contact` along
  !> each axis. A cell counts by its `weights`, and not at all with a negative label.
  pure subroutine sum_bodies(labels, weights, normals, curvatures, contact, sums)
    integer, contiguous, intent(in) :: labels(:)
    real(wp), contiguous, intent(in) :: weights(:), normals(:, :), curvatures(:), contact(:, :)
    real(wp), contiguous, intent(inout) :: sums(:, 0:)
    real(wp) :: normal(3)
    integer :: n

    do n = 1, size(labels)
      if (labels(n) < 0) cycle
      normal = normals(:3, n)
      sums(:20, labels(n)) = sums(:20, labels(n)) &
                             + weights(n)*[1.0_wp, curvatures(n), normal, curvatures(n)*normal, normal(1)*normal, &
                                           normal(2)*normal, normal(3)*normal, contact(:3, n)]
    end do
  end subroutine sum_bodies

  !> velocity += factor force/rho, on the faces across `axis`, with the force
  !>
  !>   difference(curvature fraction) - (the transpose of the sweeps' flux operator) difference(curvature).
  !>
  !> A uniform curvature so has the pressure's stencil and is balanced exactly, and the force's work is the loss of
  !> surface energy down to the shortest waves. The flux is aperture velocity + wetted_moment.grad(velocity).
  !> `on_lower_face` is a cell's curvature (fraction - aperture) there. Shifting that product conserves momentum.
  subroutine add_surface_tension(cells, axis, listed, fraction, distance, aperture, curvature, on_lower_face, &
                                 density, factor, velocity)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), distance(:), aperture(:), curvature(:)
    real(wp), contiguous, intent(in) :: on_lower_face(:), density(:)
    real(wp), intent(in) :: factor
    real(wp), contiguous, intent(inout) :: velocity(:)
    integer :: stride(3), first

    stride = strides(cells)
    !$omp parallel do
    do first = 1, size(listed), batch
      call prefetch_cells(listed, first, stride(3), fraction, distance, aperture, curvature)
      call prefetch_cells(listed, first, stride(axis), on_lower_face, density)
      call prefetch_cells(listed, first, 0, velocity)
      call pull_faces(cells, axis, listed(first:min(first + batch - 1, size(listed))), fraction, distance, aperture, &
                      curvature, on_lower_face, density, factor, velocity)
    end do
  end subroutine add_surface_tension

  pure subroutine pull_faces(cells, axis, listed, fraction, distance, aperture, curvature, on_lower_face, density, &
                             factor, velocity)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), distance(:), aperture(:), curvature(:)
    real(wp), contiguous, intent(in) :: on_lower_face(:), density(:)
    real(wp), intent(in) :: factor
    real(wp), contiguous, intent(inout) :: velocity(:)
    ! No cell so far from the interface lies beside one that has an area, unless that holds only a speck.
    real(wp), parameter :: farthest = 2.2_wp
    real(wp) :: forces(lanes), partly(lanes)
    integer :: stride(3), n, m, step, a, b, lane, count

    stride = strides(cells)*[1, 2 - next_axis(cells), 1]
    step = stride(axis)
    a = stride(1 + modulo(axis, 3))
    b = stride(1 + modulo(axis + 1, 3))
    n = 1
    do while (n <= size(listed))
      if (is_far(listed(n))) then
        n = n + 1
        cycle
      end if
      count = listed_lanes(listed, n)
      !GCC$ unroll 1
      do lane = 1, lanes
        m = listed(n) + lane - 1
        forces(lane) = curvature(m)*(aperture(m) - fraction(m)) + on_lower_face(m + step)
        partly(lane) = max(wetted(m), wetted(m - a), wetted(m + a), wetted(m - b), wetted(m + b))
      end do
      if (any_positive(partly)) then
        !GCC$ unroll 1
        do lane = 1, lanes
          m = listed(n) + lane - 1
          forces(lane) = forces(lane) + handed(m, a, b) + handed(m, b, a)
        end do
      end if
      do lane = 1, count
        m = listed(n) + lane - 1
        ! The result must not depend on which cells share the lanes.
        if (is_far(m)) cycle
        velocity(m) = velocity(m) + 2*factor*forces(lane)/(density(m) + density(m + step))
      end do
      n = n + count
    end do

  contains

    pure logical function is_far(cell)
      integer, value, intent(in) :: cell

      is_far = abs(distance(cell)) >= farthest
    end function is_far

    !> Positive if the face above a cell has both phases.
    pure real(wp) function wetted(cell)
      integer, value, intent(in) :: cell

      wetted = aperture(cell)*(1 - aperture(cell))
    end function wetted

    !> A face hands the force moment rise to its neighbours, on the sides to which its moment points.
    !> This is what that leaves the face above a cell, `along` one of the strides in that face.
    pure real(wp) function handed(cell, along, across)
      integer, value, intent(in) :: cell, along, across

      handed = abs(moment(cell, along, across))*rise(cell) &
               - max(moment(cell - along, along, across), 0.0_wp)*rise(cell - along) &
               + min(moment(cell + along, along, across), 0.0_wp)*rise(cell + along)
    end function handed

    pure real(wp) function moment(cell, along, across)
      integer, value, intent(in) :: cell, along, across

      moment = if_positive(min(fraction(cell), 1 - fraction(cell), fraction(cell + step), 1 - fraction(cell + step)) &
                           - trace, wetted_moment(aperture(cell), distance, cell, step, along, across), 0.0_wp)
    end function moment

    pure real(wp) function rise(cell)
      integer, value, intent(in) :: cell

      rise = curvature(cell + step) - curvature(cell)
    end function rise

  end subroutine pull_faces

end module surface_tension
