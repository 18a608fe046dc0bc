!> The viscous force on faces in and around the liquid, and the time step that it allows.
module band_stress
  use blocks, only: lanes, listed_lanes, next_axis, strides
  use selection, only: if_positive
  use stresses, only: mixed_viscosity
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: viscous_impulses, stiffest_face

contains

  !> factor div(stress)/rho on the upper faces of the listed cells. `viscosity` is the gas's, and `mean_strain`
  !> is S spacing, which gives S (dmu/dz e_x + dmu/dx e_z).
  pure subroutine viscous_impulses(cells, listed, u, v, w, fraction, density, viscosity, liquid_viscosity, factor, &
                                mean_strain, impulses)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:), fraction(:), density(:), viscosity(:)
    real(wp), intent(in) :: liquid_viscosity, factor, mean_strain
    real(wp), contiguous, intent(out) :: impulses(:, :)
    real(wp) :: found(lanes, 3), xy, xz, yz, spanwise
    integer :: stride(3), n, m, y, z, lane, count

    stride = strides(cells)
    spanwise = 2 - next_axis(cells)
    y = stride(2)*(2 - next_axis(cells))
    z = stride(3)
    n = 1
    do while (n <= size(listed))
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
      do lane = 1, count
        impulses(n + lane - 1, :) = found(lane, :)
      end do
      n = n + count
    end do

  contains

    !> From the normal stresses along `step`, and the differences of the shear stresses across it.
    pure real(wp) function kick(velocity, cell, step, first, second)
      real(wp), contiguous, intent(in) :: velocity(:)
      integer, value, intent(in) :: cell, step
      real(wp), value, intent(in) :: first, second

      kick = mixed_viscosity(viscosity(cell + step), liquid_viscosity, fraction(cell + step)) &
             *(velocity(cell + step) - velocity(cell)) &
             - mixed_viscosity(viscosity(cell), liquid_viscosity, fraction(cell)) &
             *(velocity(cell) - velocity(cell - step))
      kick = 2*factor*(2*kick + first + second)/(density(cell) + density(cell + step))
    end function kick

    !> On the edge above `cell` along the steps a and b, which belong to the `first` and `second` component.
    pure real(wp) function shear_stress(first, second, cell, a, b, mean)
      real(wp), contiguous, intent(in) :: first(:), second(:)
      integer, value, intent(in) :: cell, a, b
      real(wp), value, intent(in) :: mean

      shear_stress = on_edge(viscosity, liquid_viscosity, fraction, cell, a, b) &
                     *(first(cell + b) - first(cell) + second(cell + a) - second(cell) + mean)
    end function shear_stress

  end subroutine viscous_impulses

  !> The largest kinematic viscosity of a face at the interface: the mean viscosity of its stencil over its density.
  pure subroutine stiffest_face(cells, listed, distance, fraction, density, viscosity, liquid_viscosity, largest)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: distance(:), fraction(:), density(:), viscosity(:)
    real(wp), intent(in) :: liquid_viscosity
    real(wp), intent(out) :: largest
    real(wp) :: found(lanes)
    integer :: stride(3), n, m, axis, lane, count, step, a, b

    stride = strides(cells)
    largest = 0
    do axis = 1, 3, next_axis(cells)
      step = stride(axis)
      a = stride(1 + modulo(axis, 3))
      b = stride(1 + modulo(axis + 1, 3))
      n = 1
      do while (n <= size(listed))
        if (abs(distance(listed(n))) > 2) then
          n = n + 1
          cycle
        end if
        !GCC$ unroll 1
        do lane = 1, lanes
          m = listed(n) + lane - 1
          found(lane) = (2*(mixed_viscosity(viscosity(m), liquid_viscosity, fraction(m)) &
                            + mixed_viscosity(viscosity(m + step), liquid_viscosity, fraction(m + step))) &
                         + on_edge(viscosity, liquid_viscosity, fraction, m, step, a) &
                         + on_edge(viscosity, liquid_viscosity, fraction, m - a, step, a) &
                         + on_edge(viscosity, liquid_viscosity, fraction, m, step, b) &
                         + on_edge(viscosity, liquid_viscosity, fraction, m - b, step, b)) &
                        /(4*(density(m) + density(m + step)))
          found(lane) = if_positive(abs(distance(m)) - 2, 0.0_wp, found(lane))
        end do
        count = listed_lanes(listed, n)
        largest = max(largest, maxval(found(:count)))
        n = n + count
      end do
    end do
  end subroutine stiffest_face

  pure real(wp) function on_edge(viscosity, liquid_viscosity, fraction, m, a, b)
    real(wp), contiguous, intent(in) :: viscosity(:), fraction(:)
    real(wp), intent(in) :: liquid_viscosity
    integer, value, intent(in) :: m, a, b

    on_edge = mixed_viscosity((viscosity(m) + viscosity(m + a) + viscosity(m + b) + viscosity(m + a + b))/4, &
                             liquid_viscosity, &
                             (fraction(m) + fraction(m + a) + fraction(m + b) + fraction(m + a + b))/4)
  end function on_edge

end module band_stress
