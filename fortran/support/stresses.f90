!> The stress in the gas, and the viscosity where the interface cuts a stress's control volume.
module stresses
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: mixed_viscosity, gas_stress

contains

  !> The harmonic mean keeps the shear stress continuous. It also leaves a light face beside the liquid no stiffer
  !> than the gas. The normal stresses take it too, as they hold the shear along an interface at 45 degrees.
  elemental real(real64) function mixed_viscosity(gas, liquid, fraction)
    real(real64), value, intent(in) :: gas, liquid, fraction

    mixed_viscosity = merge(gas, merge(liquid, gas*liquid/max(fraction*gas + (1 - fraction)*liquid, tiny(gas)), &
                                       fraction >= 1), fraction <= 0)
  end function mixed_viscosity

  !> factor div(stress)/rho, and 1/rho. The mean strains give S (dmu/dz e_x + dmu/dx e_z).
  pure subroutine gas_stress(row, steps, own, second, third, density, viscosity, factor, mean_strains, volume, &
                             increment)
    integer, intent(in) :: row, steps(3)
    real(real64), contiguous, intent(in) :: own(:), second(:), third(:), density(:), viscosity(:)
    real(real64), intent(in) :: factor, mean_strains(2)
    real(real64), contiguous, intent(out) :: volume(:), increment(:)
    real(real64) :: normal, here, along_a, along_b
    integer :: i, m, n, a, b

    n = steps(1)
    a = steps(2)
    b = steps(3)
    do i = 1, size(increment)
      m = row + i
      normal = viscosity(m + n)*(own(m + n) - own(m)) - viscosity(m)*(own(m) - own(m - n))
      here = viscosity(m) + viscosity(m + n)
      along_a = (here + viscosity(m + a) + viscosity(m + a + n)) &
                *(own(m + a) - own(m) + second(m + n) - second(m) + mean_strains(1)) &
                - (here + viscosity(m - a) + viscosity(m - a + n)) &
                *(own(m) - own(m - a) + second(m - a + n) - second(m - a) + mean_strains(1))
      along_b = (here + viscosity(m + b) + viscosity(m + b + n)) &
                *(own(m + b) - own(m) + third(m + n) - third(m) + mean_strains(2)) &
                - (here + viscosity(m - b) + viscosity(m - b + n)) &
                *(own(m) - own(m - b) + third(m - b + n) - third(m - b) + mean_strains(2))
      volume(i) = 2/(density(m) + density(m + n))
      increment(i) = factor*volume(i)*(2*normal + (along_a + along_b)/4)
    end do
  end subroutine gas_stress

end module stresses
