!> One directional sweep of the multi-dimensional THINC method (Ii et al. 2012).
!>
!> In a cell H = (1 + tanh(sharpness (P(x) + d)))/2. P is the quadratic surface with the normal and the curvature
!> tensor of the distance function, and d gives the cell its liquid fraction. Gauss points do the integrals.
module mthinc
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: strides
  use profile, only: fraction_of, ghost_cell, is_mixed, sharpness
  implicit none (type, external)
  private
  public :: sweep

  !> Faces are reconstructed in batches of a fixed size, which vectorise.
  integer, parameter :: batch = 64
  real(real64), parameter :: two_points(2) = [-1, 1]/sqrt(12.0_real64)
  real(real64), parameter :: three_points(3) = [-1, 0, 1]*sqrt(0.15_real64)
  real(real64), parameter :: three_weights(3) = [5, 8, 5]/18.0_real64

contains

  !> Moves liquid along `axis` with the Courant number courant*velocity + drift(k).
  !>
  !> A cell changes by courant (H - phase) on each face, with the phase of the start of the step. That divergence
  !> correction (Weymouth and Yue 2010) conserves volume if the liquid cells are divergence-free.
  pure subroutine sweep(cells, axis, listed, fraction, distance, phase, velocity, courant, drift)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: fraction(:)
    real(real64), contiguous, intent(in) :: distance(:), velocity(:), drift(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(real64), intent(in) :: courant
    integer :: stride(3), donors(batch), directions(batch), waiting, n, m, side, donor, receiver, direction, step
    real(real64) :: widths(batch), shares(batch), mean, flow, backflow

    stride = strides(cells)
    step = stride(axis)
    waiting = 0
    do n = 1, size(listed)
      m = listed(n)
      mean = drift((m - 1)/stride(3) + 1)
      do side = 0, 1
        flow = courant*velocity(m + (side - 1)*step) + mean
        if (abs(flow) <= 0) cycle
        direction = merge(1, -1, flow > 0)
        donor = m + merge(side - 1, side, flow > 0)*step
        receiver = donor + direction*step
        ! A face is its donor's business, unless that lies in another block.
        if (donor /= m .and. phase(donor) /= ghost_cell) cycle
        if (.not. is_mixed(distance(donor))) then
          fraction(receiver) = fraction(receiver) + abs(flow)*(merge(1, 0, distance(donor) > 0) - phase(receiver))
          cycle
        end if
        waiting = waiting + 1
        donors(waiting) = donor
        directions(waiting) = direction
        widths(waiting) = abs(flow)
        backflow = -direction*(courant*velocity(donor - (direction + 1)/2*step) + mean)
        shares(waiting) = abs(flow)/(abs(flow) + max(backflow, 0.0_real64))
        if (waiting < batch) cycle
        call carry(waiting, donors, directions, widths, shares, cshift(stride, axis - 1), distance, phase, fraction)
        waiting = 0
      end do
    end do
    if (waiting > 0) then
      call carry(waiting, donors, directions, widths, shares, cshift(stride, axis - 1), distance, phase, fraction)
    end if
  end subroutine sweep

  !> Moves a slab of each donor into its neighbour. `shares` is that face's part of all the donor's outflow.
  pure subroutine carry(used, donors, directions, widths, shares, stride, distance, phase, fraction)
    integer, intent(in) :: used, donors(batch), directions(batch), stride(3)
    real(real64), intent(inout) :: widths(batch)
    real(real64), intent(in) :: shares(batch)
    real(real64), contiguous, intent(in) :: distance(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(real64), contiguous, intent(inout) :: fraction(:)
    real(real64) :: slope(batch, 3), bend(batch, 6), depth(batch), minority(batch), mean(batch), moved
    integer :: n, receiver

    slope = 0
    bend = 0
    depth = 0
    widths(used + 1:) = 0
    do n = 1, used
      depth(n) = abs(distance(donors(n)))
      call differentiate(distance, donors(n), directions(n)*stride(1), stride(2), stride(3), n, slope, bend)
    end do
    call shape_surface(slope, bend)
    minority = fraction_of(-depth)
    call slab_mean(slope, bend, minority, widths, mean)
    do n = 1, used
      ! Neither phase may leave in a larger amount than the donor holds.
      moved = min(max(widths(n)*mean(n), widths(n) - shares(n)*(1 - minority(n))), shares(n)*minority(n))
      if (distance(donors(n)) > 0) moved = widths(n) - moved
      receiver = donors(n) + directions(n)*stride(1)
      fraction(donors(n)) = fraction(donors(n)) - (moved - widths(n)*phase(donors(n)))
      fraction(receiver) = fraction(receiver) + (moved - widths(n)*phase(receiver))
    end do
  end subroutine carry

  !> Derivatives of the distance towards the cell's minority phase. The first axis points at the receiver.
  !> `bend` holds the second derivatives 11, 22, 33, 12, 13 and 23.
  pure subroutine differentiate(distance, m, first, second, third, n, slope, bend)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, intent(in) :: m, first, second, third, n
    real(real64), intent(inout) :: slope(batch, 3), bend(batch, 6)
    real(real64) :: sense
    integer :: step(3), axis, a, b

    sense = merge(-1, 1, distance(m) > 0)
    step = [first, second, third]
    do axis = 1, 3
      slope(n, axis) = sense*(distance(m + step(axis)) - distance(m - step(axis)))/2
      bend(n, axis) = sense*(distance(m + step(axis)) - 2*distance(m) + distance(m - step(axis)))
      a = merge(second, first, axis == 3)
      b = merge(second, third, axis == 1)
      bend(n, 3 + axis) = sense*(distance(m + a + b) - distance(m + a - b) &
                                 - distance(m - a + b) + distance(m - a - b))/4
    end do
  end subroutine differentiate

  !> Turns the derivatives into the unit normal and the curvature tensor, (I - nn) hessian (I - nn)/|gradient|.
  pure subroutine shape_surface(slope, bend)
    real(real64), intent(inout) :: slope(batch, 3), bend(batch, 6)
    ! A flat distance has no normal, and no surface is bent more than a cell can show.
    real(real64), parameter :: flat = 1.0e-4_real64, tightest = 0.5_real64
    real(real64) :: scale, n1, n2, n3, h1, h2, h3, half
    integer :: n

    do n = 1, batch
      scale = 1/sqrt(slope(n, 1)**2 + slope(n, 2)**2 + slope(n, 3)**2 + flat**2)
      n1 = scale*slope(n, 1)
      n2 = scale*slope(n, 2)
      n3 = scale*slope(n, 3)
      h1 = bend(n, 1)*n1 + bend(n, 4)*n2 + bend(n, 5)*n3
      h2 = bend(n, 4)*n1 + bend(n, 2)*n2 + bend(n, 6)*n3
      h3 = bend(n, 5)*n1 + bend(n, 6)*n2 + bend(n, 3)*n3
      half = (h1*n1 + h2*n2 + h3*n3)/2
      h1 = h1 - half*n1
      h2 = h2 - half*n2
      h3 = h3 - half*n3
      slope(n, 1) = n1
      slope(n, 2) = n2
      slope(n, 3) = n3
      scale = min(scale, 2.0_real64)
      bend(n, 1) = scale*(bend(n, 1) - 2*h1*n1)
      bend(n, 2) = scale*(bend(n, 2) - 2*h2*n2)
      bend(n, 3) = scale*(bend(n, 3) - 2*h3*n3)
      bend(n, 4) = scale*(bend(n, 4) - h1*n2 - h2*n1)
      bend(n, 5) = scale*(bend(n, 5) - h1*n3 - h3*n1)
      bend(n, 6) = scale*(bend(n, 6) - h2*n3 - h3*n2)
    end do
    bend = min(max(bend, -tightest), tightest)
  end subroutine shape_surface

  !> The mean of H over the slab of `widths` at the upper end of the first axis.
  !> With odds = exp(2 sharpness P) and level = exp(2 sharpness d), H = level odds/(1 + level odds).
  pure subroutine slab_mean(normal, bend, minority, widths, mean)
    real(real64), intent(in) :: normal(batch, 3), bend(batch, 6), minority(batch), widths(batch)
    real(real64), intent(out) :: mean(batch)
    real(real64) :: across(batch, 4), along(batch, 4), odds(batch, 4, 3), level(batch), empty(batch), change(batch)
    real(real64) :: x(batch), y, z
    integer :: line, point, iteration

    ! On each of four lines along the first axis P = across + along x + bend x^2/2, up to a constant.
    do line = 1, 4
      y = two_points(1 + modulo(line, 2))
      z = two_points(merge(1, 2, line <= 2))
      across(:, line) = normal(:, 2)*y + normal(:, 3)*z + bend(:, 6)*y*z
      along(:, line) = normal(:, 1) + bend(:, 4)*y + bend(:, 5)*z
    end do
    mean = 0
    do point = 1, 3
      x = three_points(point)
      do line = 1, 4
        odds(:, line, point) = exp(2*sharpness*(across(:, line) + x*(along(:, line) + x*bend(:, 1)/2)))
        mean = mean + three_weights(point)/4*odds(:, line, point)
      end do
    end do

    ! Newton's method on the cell's own odds, mean(H)/(1 - mean(H)), which are nearly linear in the level.
    level = minority/((1 - minority)*mean)
    do iteration = 1, 3
      mean = 0
      change = 0
      do point = 1, 3
        do line = 1, 4
          empty = 1/(1 + level*odds(:, line, point))
          mean = mean + three_weights(point)/4*level*odds(:, line, point)*empty
          change = change + three_weights(point)/4*odds(:, line, point)*empty**2
        end do
      end do
      level = level + (minority - mean)*(1 - mean)/((1 - minority)*change)
    end do

    mean = 0
    do point = 1, 2
      x = 0.5_real64 - widths*(0.5_real64 + two_points(point))
      do line = 1, 4
        change = level*exp(2*sharpness*(across(:, line) + x*(along(:, line) + x*bend(:, 1)/2)))
        mean = mean + change/(8*(1 + change))
      end do
    end do
  end subroutine slab_mean

end module mthinc
