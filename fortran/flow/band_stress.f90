!> The viscous force on faces in and around the liquid, and the time step that it allows.
module band_stress
  use blocks, only: batch, lanes, listed_lanes, next_axis, strides
  use caches, only: prefetch_cells
  use selection, only: if_positive
  use stresses, only: edge_mean, liquid_offset, mixed_viscosity
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: viscous_impulses, stiffest_face

contains

  !> factor div(stress)/rho on the upper faces of the listed cells. `viscosity` is the gas's, and `mean_strain`
  !> is S spacing, which gives S (dmu/dz e_x + dmu/dx e_z). See `liquid_offset` for the liquid's.
  subroutine viscous_impulses(cells, listed, u, v, w, fraction, density, viscosity, liquid_viscosity, factor, &
                           mean_strain, impulses)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:), fraction(:), density(:), viscosity(:), liquid_viscosity(:)
    real(wp), intent(in) :: factor, mean_strain
    real(wp), contiguous, intent(inout) :: impulses(:, :)
    integer :: stride(3), start

    stride = strides(cells)
    !$omp parallel do
    do start = 0, size(listed) - 1, batch
      call prefetch_cells(listed, start + 1, stride(3), u, v, w)
      call prefetch_cells(listed, start + 1, stride(3), fraction, density, viscosity)
      call find_impulses(cells, listed(start + 1:min(start + batch, size(listed))), u, v, w, fraction, density, &
                         viscosity, liquid_viscosity, [factor, mean_strain], start, impulses)
    end do
  end subroutine viscous_impulses

  !> Into the rows after `start`. The `factors` are the factor and the mean strain.
  pure subroutine find_impulses(cells, listed, u, v, w, fraction, density, viscosity, liquid_viscosity, factors, &
                                start, impulses)
    integer, intent(in) :: cells(3), start
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:), fraction(:), density(:), viscosity(:), liquid_viscosity(:)
    real(wp), intent(in) :: factors(2)
    real(wp), contiguous, intent(inout) :: impulses(:, :)
    real(wp) :: found(lanes, 3), factor, mean_strain, xy, xz, yz, spanwise
    integer :: stride(3), n, m, y, z, lane, count, offset

    stride = strides(cells)
    factor = factors(1)
    mean_strain = factors(2)
    spanwise = 2 - next_axis(cells)
    y = stride(2)*(2 - next_axis(cells))
    z = stride(3)
    n = 1
    do while (n <= size(listed))
      offset = liquid_offset(liquid_viscosity, stride, listed(n))
      !GCC$ unroll 1
      do lane = 1, lanes
        m = listed(n) + lane - 1
        xy = shear_stress(u, v, m, 1, y, 0.0_wp)
        xz = shear_stress(u, w, m, 1, z, mean_strain)
        yz = shear_stress(v, w, m, y, z, 0.0_wp)
        found(lane, 1) = kick(u, m, 1, xz - shear_stress(u, w, m - z, 1, z, mean_strain), &
                              xy - shear_stress(u, v, m - y, 1, y, 0.0_wp))
        found(lane, 2) = spanwise*kick(v, m, y, xy - shear_stress(u, v, m - 1, 1, y, 0.0_wp), &
                                       yz - shear_stress(v, w, m - z, y, z, 0.0_wp))
        found(lane, 3) = kick(w, m, z, xz - shear_stress(u, w, m - 1, 1, z, mean_strain), &
                              yz - shear_stress(v, w, m - y, y, z, 0.0_wp))
      end do
      count = listed_lanes(listed, n)
      do lane = 1, lanes
        impulses(start + n + min(lane, count) - 1, :3) = found(min(lane, count), :)
      end do
      n = n + count
    end do

  contains

    !> From the normal stresses along `step`, and the differences of the shear stresses across it.
    pure real(wp) function kick(velocity, cell, step, first, second)
      real(wp), contiguous, intent(in) :: velocity(:)
      integer, value, intent(in) :: cell, step
      real(wp), value, intent(in) :: first, second

      kick = mixed_viscosity(viscosity(cell + step), liquid_viscosity(cell + step + offset), fraction(cell + step)) &
             *(velocity(cell + step) - velocity(cell)) &
             - mixed_viscosity(viscosity(cell), liquid_viscosity(cell + offset), fraction(cell)) &
             *(velocity(cell) - velocity(cell - step))
      kick = 2*factor*(2*kick + first + second)/(density(cell) + density(cell + step))
    end function kick

    !> On the edge above `cell` along the steps a and b, which belong to the `first` and `second` component.
    pure real(wp) function shear_stress(first, second, cell, a, b, mean)
      real(wp), contiguous, intent(in) :: first(:), second(:)
      integer, value, intent(in) :: cell, a, b
      real(wp), value, intent(in) :: mean

      shear_stress = on_edge(viscosity, liquid_viscosity, fraction, cell, offset, a, b) &
                     *(first(cell + b) - first(cell) + second(cell + a) - second(cell) + mean)
    end function shear_stress

  end subroutine find_impulses

  !> The largest kinematic viscosity of a face at the interface: the mean viscosity of its stencil over its density.
  subroutine stiffest_face(cells, listed, distance, fraction, density, viscosity, liquid_viscosity, largest)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: distance(:), fraction(:), density(:), viscosity(:), liquid_viscosity(:)
    real(wp), intent(out) :: largest
    integer :: stride(3), first

    stride = strides(cells)
    largest = 0
    !$omp parallel do reduction(max: largest)
    do first = 1, size(listed), batch
      call prefetch_cells(listed, first, stride(3), distance, fraction, density, viscosity)
      largest = max(largest, stiffest(cells, listed(first:min(first + batch - 1, size(listed))), distance, fraction, &
                                      density, viscosity, liquid_viscosity))
    end do
  end subroutine stiffest_face

  pure real(wp) function stiffest(cells, listed, distance, fraction, density, viscosity, liquid_viscosity)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: distance(:), fraction(:), density(:), viscosity(:), liquid_viscosity(:)
    ! Cells that lie farther from the interface have the viscosity of their phase on all their faces.
    real(wp), parameter :: farthest = 2
    real(wp) :: found(lanes), xy, xz, yz, spanwise
    integer :: stride(3), n, m, y, z, lane, count, offset

    stride = strides(cells)
    spanwise = 2 - next_axis(cells)
    y = stride(2)*(2 - next_axis(cells))
    z = stride(3)
    stiffest = 0
    n = 1
    do while (n <= size(listed))
      if (abs(distance(listed(n))) > farthest) then
        n = n + 1
        cycle
      end if
      offset = liquid_offset(liquid_viscosity, stride, listed(n))
      !GCC$ unroll 1
      do lane = 1, lanes
        m = listed(n) + lane - 1
        xy = edge(m, 1, y)
        xz = edge(m, 1, z)
        yz = edge(m, y, z)
        found(lane) = max(on_face(1, xy + edge(m - y, 1, y) + xz + edge(m - z, 1, z)), &
                          spanwise*on_face(y, xy + edge(m - 1, 1, y) + yz + edge(m - z, y, z)), &
                          on_face(z, xz + edge(m - 1, 1, z) + yz + edge(m - y, y, z)))
        found(lane) = if_positive(abs(distance(m)) - farthest, 0.0_wp, found(lane))
      end do
      count = listed_lanes(listed, n)
      do lane = 1, lanes
        stiffest = max(stiffest, found(min(lane, count)))
      end do
      n = n + count
    end do

  contains

    pure real(wp) function edge(cell, a, b)
      integer, value, intent(in) :: cell, a, b

      edge = on_edge(viscosity, liquid_viscosity, fraction, cell, offset, a, b)
    end function edge

    pure real(wp) function on_face(step, edges)
      integer, value, intent(in) :: step
      real(wp), value, intent(in) :: edges

      on_face = (2*(mixed_viscosity(viscosity(m), liquid_viscosity(m + offset), fraction(m)) &
                    + mixed_viscosity(viscosity(m + step), liquid_viscosity(m + step + offset), fraction(m + step))) &
                 + edges)/(4*(density(m) + density(m + step)))
    end function on_face

  end function stiffest

  pure real(wp) function on_edge(gas, liquid, fraction, m, offset, a, b)
    real(wp), contiguous, intent(in) :: gas(:), liquid(:), fraction(:)
    integer, value, intent(in) :: m, offset, a, b

    on_edge = mixed_viscosity(edge_mean(gas, m, a, b), edge_mean(liquid, m + offset, a, b), &
                              edge_mean(fraction, m, a, b))
  end function on_edge

end module band_stress
