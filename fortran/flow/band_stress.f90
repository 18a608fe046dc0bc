!> The viscous force on faces in and around the liquid, and the time step that it allows.
module band_stress
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: next_axis, strides
  use stresses, only: mixed_viscosity
  implicit none (type, external)
  private
  public :: viscous_kicks, stiffest_face

contains

  !> factor div(stress)/rho on the upper faces of the listed cells. `viscosity` is the gas's, and `mean_strain`
  !> is S spacing, which gives S (dmu/dz e_x + dmu/dx e_z).
  pure subroutine viscous_kicks(cells, listed, u, v, w, fraction, density, viscosity, liquid_viscosity, factor, &
                                mean_strain, kicks)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: u(:), v(:), w(:), fraction(:), density(:), viscosity(:)
    real(real64), intent(in) :: liquid_viscosity, factor, mean_strain
    real(real64), contiguous, intent(out) :: kicks(:, :)
    real(real64) :: xy, xz, yz, centre
    integer :: stride(3), n, m, y, z

    stride = strides(cells)
    y = stride(2)
    z = stride(3)
    do n = 1, size(listed)
      m = listed(n)
      centre = mixed_viscosity(viscosity(m), liquid_viscosity, fraction(m))
      xz = shear_stress(u, w, m, 1, z, mean_strain)
      kicks(n, 1) = normal_force(u, 1) + xz - shear_stress(u, w, m - z, 1, z, mean_strain)
      kicks(n, 2) = 0
      kicks(n, 3) = normal_force(w, z) + xz - shear_stress(u, w, m - 1, 1, z, mean_strain)
      if (next_axis(cells) == 1) then
        xy = shear_stress(u, v, m, 1, y, 0.0_real64)
        yz = shear_stress(v, w, m, y, z, 0.0_real64)
        kicks(n, 1) = kicks(n, 1) + xy - shear_stress(u, v, m - y, 1, y, 0.0_real64)
        kicks(n, 2) = normal_force(v, y) + xy - shear_stress(u, v, m - 1, 1, y, 0.0_real64) &
                      + yz - shear_stress(v, w, m - z, y, z, 0.0_real64)
        kicks(n, 3) = kicks(n, 3) + yz - shear_stress(v, w, m - y, y, z, 0.0_real64)
      end if
      kicks(n, :) = 2*factor*kicks(n, :)/(density(m) + density(m + stride))
    end do

  contains

    pure real(real64) function normal_force(velocity, step)
      real(real64), contiguous, intent(in) :: velocity(:)
      integer, intent(in) :: step

      normal_force = 2*(mixed_viscosity(viscosity(m + step), liquid_viscosity, fraction(m + step)) &
                        *(velocity(m + step) - velocity(m)) - centre*(velocity(m) - velocity(m - step)))
    end function normal_force

    !> On the edge above `cell` along the steps a and b, which belong to the `first` and `second` component.
    pure real(real64) function shear_stress(first, second, cell, a, b, mean)
      real(real64), contiguous, intent(in) :: first(:), second(:)
      integer, intent(in) :: cell, a, b
      real(real64), intent(in) :: mean

      shear_stress = on_edge(viscosity, liquid_viscosity, fraction, cell, a, b) &
                     *(first(cell + b) - first(cell) + second(cell + a) - second(cell) + mean)
    end function shear_stress

  end subroutine viscous_kicks

  !> The largest kinematic viscosity of a face at the interface: the mean viscosity of its stencil over its density.
  pure subroutine stiffest_face(cells, listed, distance, fraction, density, viscosity, liquid_viscosity, largest)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:), fraction(:), density(:), viscosity(:)
    real(real64), intent(in) :: liquid_viscosity
    real(real64), intent(out) :: largest
    real(real64) :: total
    integer :: stride(3), n, m, step, axis, other

    stride = strides(cells)
    largest = 0
    do n = 1, size(listed)
      m = listed(n)
      if (abs(distance(m)) > 2) cycle
      do axis = 1, 3, next_axis(cells)
        step = stride(axis)
        total = 2*(mixed_viscosity(viscosity(m), liquid_viscosity, fraction(m)) &
                   + mixed_viscosity(viscosity(m + step), liquid_viscosity, fraction(m + step)))
        do other = 1, 3
          if (other == axis) cycle
          total = total + on_edge(viscosity, liquid_viscosity, fraction, m, step, stride(other)) &
                  + on_edge(viscosity, liquid_viscosity, fraction, m - stride(other), step, stride(other))
        end do
        largest = max(largest, total/(4*(density(m) + density(m + step))))
      end do
    end do
  end subroutine stiffest_face

  pure real(real64) function on_edge(viscosity, liquid_viscosity, fraction, m, a, b)
    real(real64), contiguous, intent(in) :: viscosity(:), fraction(:)
    real(real64), intent(in) :: liquid_viscosity
    integer, intent(in) :: m, a, b

    on_edge = mixed_viscosity((viscosity(m) + viscosity(m + a) + viscosity(m + b) + viscosity(m + a + b))/4, &
                             liquid_viscosity, &
                             (fraction(m) + fraction(m + a) + fraction(m + b) + fraction(m + a + b))/4)
  end function on_edge

end module band_stress
