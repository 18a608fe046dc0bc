!> The viscosity where the interface cuts a stress's control volume.
module stresses
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: centre_viscosity, edge_viscosity

contains

  !> For the normal stresses the phases lie side by side, and their viscosities add.
  elemental real(real64) function centre_viscosity(gas, liquid, fraction)
    real(real64), value :: gas, liquid, fraction

    centre_viscosity = gas + fraction*(liquid - gas)
  end function centre_viscosity

  !> For a shear stress they lie in series, and the harmonic mean keeps that stress continuous.
  elemental real(real64) function edge_viscosity(gas, liquid, fraction)
    real(real64), value :: gas, liquid, fraction

    edge_viscosity = merge(gas, merge(liquid, gas*liquid/max(fraction*gas + (1 - fraction)*liquid, tiny(gas)), &
                                      fraction >= 1), fraction <= 0)
  end function edge_viscosity

end module stresses
