!> The sub-cell model of a thin boundary layer, after Weiner and Bothe (2017): a profile fitted to the cells.
!>
!> A scheme is applied to what the profile leaves of a scalar, and the profile's own flux is added exactly.
!> `layer(:, cell)` holds a weight, and the gradient and the thinness of `layer_profile` times that weight.
module layers
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  use layer_profile, only: box_mean, interval_mean
  use mixture, only: phase_share
  use planes, only: first_side, fraction_row, last_side, level_row, normal_rows
  implicit none (type, external)
  private
  public :: fit_layers

  !> No cell whose centre lies deeper than this is fitted.
  real(real64), parameter :: deepest = 1.4_real64
  !> A resolved layer bends with the surface, which the fit takes for the thinness sqrt(curvature/20).
  !> The profile fades into a line between that and this thinness, which is a layer of about one cell.
  real(real64), parameter :: thin = 0.3_real64
  real(real64), parameter :: thinnesses(0:11) = [0, 1, 2, 3, 5, 8, 14, 32, 80, 200, 400, 800]/8.0_real64
  !> The last of those for each phase. When the phases meet, the liquid's layer is the thinner.
  integer, parameter :: thinnest_in_gas = 8, thinnest_in_liquid = 11

contains

  !> Fits the profile through the value `on_interface`, the cell's mean, and the mean two cells farther out.
  !> Differences below `noise` count as a layer that has only just begun.
  pure subroutine fit_layers(cells, listed, plane, distance, sense, field, on_interface, noise, layer)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: plane(:, :), distance(:), field(:), on_interface(:)
    real(real64), intent(in) :: sense, noise
    real(real64), contiguous, intent(out) :: layer(:, :)
    real(real64) :: level, share, normal(3), depths(3), weights(3), depth, width, near, far, ratio, thinness, weight
    real(real64) :: sides(3), curvature, resolved
    integer :: stride(3), outer(3), n, m

    stride = strides(cells)
    layer = 0
    do n = 1, size(listed)
      level = sense*plane(level_row, n)
      share = phase_share(sense, plane(fraction_row, n))
      if (level >= deepest .or. share < 1.0e-3_real64) cycle
      m = listed(n)
      normal = sense*plane(normal_rows, n)
      sides = plane(first_side:last_side, n)
      outer = m + merge(2, -2, normal > 0)*stride
      depths = sense*distance(outer)
      where (depths > 2.8_real64) depths = max(level + 2*abs(normal), 2.8_real64)
      ! A cell that lies no deeper belongs to the layer of another surface.
      weights = normal**2*min(max(2*(depths - max(level, 0.0_real64)), 0.0_real64), 1.0_real64)
      weight = sum(weights)
      if (weight < 1.0e-6_real64) cycle
      weights = weights/weight
      depth = sum(weights*depths)
      width = sqrt(1 + 12*sum(weights*(depths - depth)**2))
      near = field(m) - on_interface(m)
      far = sum(weights*field(outer)) - on_interface(m)
      ! Beyond an extreme, the quotient turns back towards a resolved layer.
      ratio = (near*far + noise**2)/(max(near**2, far**2) + noise**2)
      thinness = fitted_thinness(level, sides, depth, width, ratio, &
                                 merge(thinnest_in_liquid, thinnest_in_gas, sense > 0))
      curvature = abs(sum(distance(m + stride) + distance(m - stride)) - 6*distance(m))
      resolved = sqrt(min(max(curvature, 0.01_real64), 0.5_real64)/20)
      thinness = thinness*min(max(thinness - resolved, 0.0_real64)/(thin - resolved), 1.0_real64)
      ! A cell tells most if it holds much of the layer, but not all.
      ratio = max(ratio, 0.05_real64)
      weight = weight*share*ratio*(1.01_real64 - ratio)*min(2*(deepest - level), 1.0_real64)
      layer(:, n) = weight*[1.0_real64, near/max(box_mean(level, sides, thinness), 1.0e-3_real64), &
                            thinness]
    end do
  end subroutine fit_layers

  !> Solves mean(cell)/mean(outer) = ratio by bisection of a fixed ladder and two secant steps.
  pure real(real64) function fitted_thinness(level, sides, depth, width, ratio, thinnest) result(thinness)
    real(real64), intent(in) :: level, sides(3), depth, width, ratio
    integer, intent(in) :: thinnest
    real(real64) :: low, high, below, above, found
    integer :: first, last, middle, step

    thinness = 0
    below = excess(thinness)
    if (below >= 0) return
    first = 0
    last = thinnest
    above = -1
    do while (last > first + 1)
      middle = (first + last)/2
      found = excess(thinnesses(middle))
      if (found < 0) then
        first = middle
        below = found
      else
        last = middle
        above = found
      end if
    end do
    thinness = thinnesses(last)
    if (above < 0) above = excess(thinness)
    if (above <= 0) return
    low = thinnesses(first)
    high = thinness
    do step = 1, 3
      thinness = (low*above - high*below)/(above - below)
      if (step == 3) exit
      found = excess(thinness)
      if (found < 0) then
        low = thinness
        below = found
      else
        high = thinness
        above = found
      end if
    end do

  contains

    !> A cell that lies wholly beyond the layer fits every thinner one, and the margin makes it choose the thinnest.
    pure real(real64) function excess(trial)
      real(real64), intent(in) :: trial

      excess = box_mean(level, sides, trial)/interval_mean(depth, width, trial) - ratio &
               - 1.0e-3_real64*(1 - trial/(2*thinnesses(thinnest)))
    end function excess

  end function fitted_thinness

end module layers
