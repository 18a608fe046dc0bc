!> The profile of a boundary layer over a plane, and its exact means over the boxes that the plane cuts.
!>
!> At the depth x, in cells, a scalar differs from its value on the interface by gradient*F(x). The slope of F is
!> (1 - k x)^4 (1 + 4 k x) up to x = 1/k, Wendland's stand-in for a Gaussian. So F is nearly an error function, but has
!> polynomial integrals. k is the `decay`, per cell, and 0 gives a line.
!> A box has its centre at the depth `level`, and its edges span the depths `first`, `second` and `third`.
module layer_profile
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: least_side, least_mean, box_mean, face_slope, interval_mean
  public :: weight_row, gradient_row, decay_row, interface_row

  !> The means divide by the product of the sides, so none is shorter than this.
  real(wp), parameter :: least_side = 0.02_wp

  !> A sliver lies at least this deep in its phase, which bounds its conductance to the interface.
  real(wp), parameter :: least_mean = 1.0e-3_wp
  !> A profile that is less thin than this is a line throughout the band.
  real(wp), parameter :: least_decay = 1.0e-3_wp
  !> Keeps the mean over a box without the phase at zero.
  real(wp), parameter :: least_volume = 1.0e-30_wp
  !> The rows of a `layer`: a weight, the gradient and the decay times that weight, and the value on the interface.
  integer, parameter :: weight_row = 1, gradient_row = 2, decay_row = 3, interface_row = 4

contains

  !> The mean of F over the part of a box at a positive depth: a third difference of F's third integral.
  !> Loops over boxes vectorise.
  elemental real(wp) function box_mean(level, first, second, third, decay)
    real(wp), value, intent(in) :: level, first, second, third, decay
    real(wp) :: outer_edge, integrals(4), volumes(4)

    outer_edge = 1/max(decay, least_decay)
    call along_edge(level + (first + second)/2, integrals(1), volumes(1))
    call along_edge(level - (first - second)/2, integrals(2), volumes(2))
    call along_edge(level + (first - second)/2, integrals(3), volumes(3))
    call along_edge(level - (first + second)/2, integrals(4), volumes(4))
    box_mean = 6*((integrals(1) - integrals(3)) - (integrals(2) - integrals(4))) &
               /max((volumes(1) - volumes(3)) - (volumes(2) - volumes(4)), 6*least_volume)

  contains

    pure subroutine along_edge(middle, integral, volume)
      real(wp), value, intent(in) :: middle
      real(wp), intent(out) :: integral, volume
      real(wp) :: deeper, shallower

      deeper = max(middle + third/2, 0.0_wp)
      shallower = max(middle - third/2, 0.0_wp)
      integral = third_integral(deeper, decay, outer_edge) - third_integral(shallower, decay, outer_edge)
      volume = deeper**3 - shallower**3
    end subroutine along_edge

  end function box_mean

  pure real(wp) function third_integral(depth, decay, outer_edge)
    real(wp), value, intent(in) :: depth, decay, outer_edge
    real(wp) :: inside, beyond, s

    inside = min(depth, outer_edge)
    beyond = depth - inside
    s = decay*inside
    s = 1/24.0_wp + s**2*(s*(1/42.0_wp + s*(s*(1/756.0_wp) - 1/112.0_wp)) - 1/36.0_wp)
    third_integral = inside*(inside*(inside**2*s + beyond*(inside*(3/28.0_wp) + beyond*(11/84.0_wp))) &
                             + beyond**3*(1/18.0_wp))
  end function third_integral

  !> The integral of dF/dx over the part of a unit face at a positive depth. For a line it is the face's aperture.
  elemental real(wp) function face_slope(level, first, second, decay)
    real(wp), value, intent(in) :: level, first, second, decay

    face_slope = ((integral(level + (first + second)/2, decay) - integral(level + (first - second)/2, decay)) &
                  - (integral(level - (first - second)/2, decay) - integral(level - (first + second)/2, decay))) &
                 /(first*second)
  end function face_slope

  !> The mean of F over depths spread evenly about `level`.
  elemental real(wp) function interval_mean(level, width, decay)
    real(wp), value, intent(in) :: level, width, decay

    interval_mean = (integral(level + width/2, decay) - integral(level - width/2, decay))/width
  end function interval_mean

  elemental real(wp) function integral(depth, decay)
    real(wp), value, intent(in) :: depth, decay
    real(wp) :: inside, s

    inside = min(max(depth, 0.0_wp), 1/max(decay, least_decay))
    s = decay*inside
    s = 0.5_wp + s**2*(s*(1 + s*(s*(2/21.0_wp) - 0.5_wp)) - 5/6.0_wp)
    integral = inside*(inside*s + (depth - inside)*(1/3.0_wp))
  end function integral

end module layer_profile
