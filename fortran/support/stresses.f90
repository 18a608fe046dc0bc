!> The viscosity where the interface cuts a stress's control volume.
module stresses
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: mixed_viscosity

contains

  !> The harmonic mean keeps the shear stress continuous. It also leaves a light face beside the liquid no stiffer
  !> than the gas. The normal stresses take it too, as they hold the shear along an interface at 45 degrees.
  elemental real(real64) function mixed_viscosity(gas, liquid, fraction)
    real(real64), value, intent(in) :: gas, liquid, fraction

    mixed_viscosity = merge(gas, merge(liquid, gas*liquid/max(fraction*gas + (1 - fraction)*liquid, tiny(gas)), &
                                       fraction >= 1), fraction <= 0)
  end function mixed_viscosity

end module stresses
