!> The THINC profile H = (1 + tanh(sharpness d))/2, with d the distance in cells, positive in the liquid.
!>
!> A cell's liquid fraction is the mean of H over the cell. For a plane along the grid that mean has a closed
!> inverse. It serves every orientation, since a cube has the same second moment along all of them.
module profile
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: sharpness, trace, reach, ghost_cell, distance_of, fraction_of, fraction_slope, is_mixed, liquid_held

  real(real64), parameter :: sharpness = 2.5_real64
  !> A cell within this of 0 or 1 counts as pure, and its distance is clipped at `reach`.
  real(real64), parameter :: trace = 1.0e-6_real64
  real(real64), parameter :: reach = log(sinh(sharpness*(1 - trace))/sinh(sharpness*trace))/(2*sharpness)
  !> The `phase` of a cell is 1 in the liquid, 0 in the gas, and this outside the block.
  integer, parameter :: ghost_cell = -1

  real(real64), parameter :: up = exp(sharpness), down = exp(-sharpness)

contains

  elemental real(real64) function distance_of(fraction)
    real(real64), intent(in) :: fraction
    real(real64) :: minority, growth

    minority = min(fraction, 1 - fraction)
    growth = exp(2*sharpness*max(minority, trace))
    distance_of = sign(merge(min(log((up - down*growth)/(growth - 1))/(2*sharpness), reach), reach, minority > trace), &
                       merge(1.0_real64, -1.0_real64, fraction > 0.5_real64))
  end function distance_of

  elemental real(real64) function fraction_of(distance)
    real(real64), intent(in) :: distance
    real(real64) :: decay, minority

    decay = exp(-2*sharpness*abs(distance))
    minority = log((1 + decay*up)/(1 + decay*down))/(2*sharpness)
    fraction_of = merge(1 - minority, minority, distance > 0)
  end function fraction_of

  !> The derivative of `fraction_of`.
  elemental real(real64) function fraction_slope(distance)
    real(real64), intent(in) :: distance
    real(real64) :: decay

    decay = exp(-2*sharpness*abs(distance))
    fraction_slope = decay*(up - down)/((1 + decay*up)*(1 + decay*down))
  end function fraction_slope

  elemental logical function is_mixed(distance)
    real(real64), intent(in) :: distance

    is_mixed = abs(distance) < reach
  end function is_mixed

  !> The liquid, in cells, whose heat a liquid cell holds: its own volume, moved out or in to the interface.
  !> Towards a gas cell that is n^2 (theta - 1/2), with n the drop in distance and theta the way to the interface.
  pure real(real64) function liquid_held(distance, m, stride)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, intent(in) :: m, stride(3)

    liquid_held = 1 + (beyond(distance(m - 1)) + beyond(distance(m + 1)) &
                       + beyond(distance(m - stride(2))) + beyond(distance(m + stride(2))) &
                       + beyond(distance(m - stride(3))) + beyond(distance(m + stride(3))))
    liquid_held = min(max(liquid_held, 0.5_real64), 1.5_real64)

  contains

    pure real(real64) function beyond(other)
      real(real64), value :: other

      beyond = merge(0.0_real64, (distance(m)**2 - other**2)/2, other > 0)
    end function beyond

  end function liquid_held

end module profile
