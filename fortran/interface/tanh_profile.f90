!> The liquid in a cell as MTHINC has it (Ii et al. 2012): H = (1 + tanh(sharpness (P + intercept)))/2.
!>
!> P is a quadratic surface that is linear along the axis nearest to its normal. So H has a closed integral along that
!> axis, and two Gauss points along each of the others do the rest. Lengths are in cells, from the cell's centre.
module tanh_profile
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: profile, profile_of, is_pure, mean_in_box

  !> A cell with less than this of one phase is uniform. It ends the profile's tails, 3.5 cells out at sharpness 2.
  real(wp), parameter :: trace = 1.0e-6_wp
  !> A gradient of the fraction below this is round-off, and has no direction.
  real(wp), parameter :: least_gradient = 1.0e-12_wp
  !> No second derivative of P exceeds that of a circle of two cells' radius, the least that the stencil resolves.
  real(wp), parameter :: tightest_bend = 0.5_wp
  !> The Gauss points of a unit square, which have equal weights.
  real(wp), parameter :: first_points(4) = [-1, 1, -1, 1]/sqrt(12.0_wp)
  real(wp), parameter :: second_points(4) = [-1, -1, 1, 1]/sqrt(12.0_wp)

  !> Of the cell's smaller phase, whose H is odds/(1 + odds) with odds = level exp(2 sharpness P).
  type :: profile
    real(wp) :: fraction
    logical :: uniform = .true.
    !> The axis nearest to the normal, and then the other two.
    integer :: axes(3) = 0
    !> 2 sharpness times the gradient of P along those, and times its derivatives 22, 33 and 23.
    real(wp) :: slope(3) = 0, bend(3) = 0
    real(wp) :: level = 0
  end type profile

contains

  elemental logical function is_pure(fraction)
    real(wp), intent(in) :: fraction

    is_pure = min(fraction, 1 - fraction) < trace
  end function is_pure

  !> From the 27 cells around the element `cell` of a padded field.
  pure type(profile) function profile_of(fraction, cell, stride, sharpness) result(shape)
    real(wp), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: cell, stride(3)
    real(wp), intent(in) :: sharpness
    real(wp) :: gradient(3), turning(3, 3), normal(3), tangents(3, 2), bend(3), scale
    integer :: along

    shape%fraction = fraction(cell)
    if (is_pure(fraction(cell))) return
    call differentiate(fraction, cell, stride, gradient, turning)
    if (sum(gradient**2) < least_gradient**2) return
    normal = gradient/sqrt(sum(gradient**2))
    along = maxloc(abs(normal), dim=1)
    shape%axes = [along, modulo(along, 3) + 1, modulo(along + 1, 3) + 1]
    ! On these tangents the curvature tensor gives the same surface without any quadratic term along the first axis.
    tangents = 0
    tangents(along, :) = -normal(shape%axes(2:))/normal(along)
    tangents(shape%axes(2), 1) = 1
    tangents(shape%axes(3), 2) = 1
    bend = [between(tangents(:, 1), tangents(:, 1)), between(tangents(:, 2), tangents(:, 2)), &
            (between(tangents(:, 1), tangents(:, 2)) + between(tangents(:, 2), tangents(:, 1)))/2]
    scale = merge(-2, 2, fraction(cell) > 0.5_wp)*sharpness
    shape%slope = scale*normal(shape%axes)
    shape%bend = scale*min(max(bend, -tightest_bend), tightest_bend)
    shape%level = level_of(shape)
    shape%uniform = .false.

  contains

    pure real(wp) function between(left, right)
      real(wp), intent(in) :: left(3), right(3)

      between = dot_product(left, matmul(turning, right))
    end function between

  end function profile_of

  !> The mean of the gradients on the cell's eight corners (Youngs 1982), and the gradient of their unit normals.
  pure subroutine differentiate(fraction, cell, stride, gradient, turning)
    real(wp), contiguous, intent(in) :: fraction(:)
    integer, intent(in) :: cell, stride(3)
    real(wp), intent(out) :: gradient(3), turning(3, 3)
    real(wp), parameter :: sides(8, 3) = reshape([-1, 1, -1, 1, -1, 1, -1, 1, -1, -1, 1, 1, -1, -1, 1, 1, &
                                                      -1, -1, -1, -1, 1, 1, 1, 1], [8, 3])
    real(wp) :: around(8, 8), corners(8, 3), inverse_sizes(8)
    integer :: steps(8), corner, axis

    steps = [0, 1, stride(2), stride(2) + 1, stride(3), stride(3) + 1, stride(3) + stride(2), sum(stride)]
    do corner = 1, 8
      around(:, corner) = fraction(cell - sum(stride) + steps(corner) + steps)
    end do
    corners = matmul(around, sides)/4
    gradient = sum(corners, dim=1)/8
    inverse_sizes = 1/sqrt(corners(:, 1)**2 + corners(:, 2)**2 + corners(:, 3)**2 + least_gradient**2)
    do axis = 1, 3
      turning(axis, :) = matmul(corners(:, axis)*inverse_sizes, sides)/4
    end do
  end subroutine differentiate

  !> The level at which the mean of H over the cell is its fraction of the smaller phase.
  !> That mean is concave in the level and in the odds, so Newton's method rises to it from the level of the mean odds.
  pure real(wp) function level_of(shape) result(level)
    type(profile), intent(in) :: shape
    ! Convergence is quadratic, so a step this small leaves a relative error of 1e-10.
    real(wp), parameter :: last_change = 1.0e-5_wp
    ! Only a bound on the loop: sharpness 2 takes about three.
    integer, parameter :: most_iterations = 50
    real(wp) :: odds(4), high(4), low(4), rise, wanted, edge, growth, change
    integer :: iteration

    rise = abs(shape%slope(1))
    wanted = rise*min(shape%fraction, 1 - shape%fraction)
    odds = exp(across(shape, first_points, second_points))
    edge = exp(rise/2)
    growth = exp(wanted)
    level = 4*(growth - 1)/((edge - growth/edge)*sum(odds))
    do iteration = 1, most_iterations
      high = 1 + level*edge*odds
      low = 1 + level/edge*odds
      change = (4*wanted - log(product(high)/product(low)))/sum((high - low)/(high*low))
      level = level*(1 + change)
      if (abs(change) < last_change) exit
    end do
  end function level_of

  !> 2 sharpness P, where the coordinate along the first axis is zero.
  elemental real(wp) function across(shape, second, third)
    type(profile), intent(in) :: shape
    real(wp), intent(in) :: second, third

    across = second*(shape%slope(2) + shape%bend(1)*second/2 + shape%bend(3)*third) &
             + third*(shape%slope(3) + shape%bend(2)*third/2)
  end function across

  !> The liquid's part of the box between the corners `lower` and `upper`.
  pure real(wp) function mean_in_box(shape, lower, upper) result(mean)
    type(profile), intent(in) :: shape
    real(wp), intent(in) :: lower(3), upper(3)
    ! Over a smaller rise of the exponent the closed integral loses more digits than the midpoint rule does.
    real(wp), parameter :: least_rise = 1.0e-4_wp
    real(wp) :: centre(3), edges(3), odds(4), rise, edge

    mean = shape%fraction
    if (shape%uniform) return
    centre = (lower(shape%axes) + upper(shape%axes))/2
    edges = upper(shape%axes) - lower(shape%axes)
    odds = shape%level*exp(shape%slope(1)*centre(1) &
                           + across(shape, centre(2) + edges(2)*first_points, centre(3) + edges(3)*second_points))
    rise = abs(shape%slope(1))*edges(1)
    if (rise < least_rise) then
      mean = sum(odds/(1 + odds))/4
    else
      edge = exp(rise/2)
      mean = log(product(1 + odds*edge)/product(1 + odds/edge))/(4*rise)
    end if
    if (shape%fraction > 0.5_wp) mean = 1 - mean
  end function mean_in_box

end module tanh_profile
