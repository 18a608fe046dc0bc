!> Carries values from the cells next to the interface through the rest of the band, along the normal.
module extension
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  use mixture, only: minmod
  implicit none (type, external)
  private
  public :: list_stencils, extend, extrapolate, smooth

contains

  !> For each band cell that has no crossing: the step towards the interface along each axis, and its weight,
  !> the square of the normal's component. Gas cells fill the lists from the front, liquid cells from the back.
  pure subroutine list_stencils(cells, listed, distance, targets, steps, weights, in_gas, in_liquid)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, contiguous, intent(out) :: targets(:), steps(:, :)
    real(real64), contiguous, intent(out) :: weights(:, :)
    integer, intent(out) :: in_gas, in_liquid
    ! Round-off must not choose between the two sides of a ridge.
    real(real64), parameter :: tie = 1.0e-8_real64
    real(real64) :: sense, below(3), above(3), total
    integer :: stride(3), n, m, slot, axis

    stride = strides(cells)
    in_gas = 0
    in_liquid = 0
    do n = 1, size(listed)
      m = listed(n)
      do axis = 1, 3
        below(axis) = distance(m - stride(axis))
        above(axis) = distance(m + stride(axis))
      end do
      if (distance(m) > 0) then
        if (min(minval(below), minval(above)) <= 0) cycle
        slot = size(listed) - in_liquid
        in_liquid = in_liquid + 1
        sense = 1
      else
        if (max(maxval(below), maxval(above)) > 0) cycle
        in_gas = in_gas + 1
        slot = in_gas
        sense = -1
      end if
      below = sense*(distance(m) - below)
      above = sense*(distance(m) - above)
      targets(slot) = m
      steps(:, slot) = merge(stride, -stride, above > below + tie)
      above = max(above - tie, below - tie, 0.0_real64)**2
      total = sum(above)
      weights(:, slot) = above*merge(1/total, 0.0_real64, total > 0)
    end do
  end subroutine list_stencils

  !> One Jacobi sweep of constant extrapolation. The last step's values start the iteration.
  !> A cell with no way to the interface, such as the peak of a vanishing droplet, gets zero.
  pure subroutine extend(targets, steps, weights, field)
    integer, contiguous, intent(in) :: targets(:), steps(:, :)
    real(real64), contiguous, intent(in) :: weights(:, :)
    real(real64), contiguous, intent(inout) :: field(:)
    real(real64), allocatable :: values(:)
    integer :: n, m

    allocate (values(size(targets)))
    do n = 1, size(targets)
      m = targets(n)
      values(n) = weights(1, n)*field(m + steps(1, n)) + weights(2, n)*field(m + steps(2, n)) &
                  + weights(3, n)*field(m + steps(3, n))
    end do
    call assign(targets, values, field)
  end subroutine extend

  !> One Jacobi sweep of linear extrapolation. The lesser of two slopes keeps a layer that the grid does not
  !> resolve from growing with each cell, and the slope fades out at the edge of the band, where wisps of liquid
  !> have no interface to anchor it. A cell with no way to the interface stays as it is.
  pure subroutine extrapolate(targets, steps, weights, distance, lowest, highest, field)
    integer, contiguous, intent(in) :: targets(:), steps(:, :)
    real(real64), contiguous, intent(in) :: weights(:, :), distance(:)
    real(real64), intent(in) :: lowest, highest
    real(real64), contiguous, intent(inout) :: field(:)
    real(real64), allocatable :: values(:)
    real(real64) :: first, second, trust
    integer :: n, m, axis, step

    allocate (values(size(targets)))
    do n = 1, size(targets)
      m = targets(n)
      values(n) = field(m)
      trust = min(max(2*(2.6_real64 - abs(distance(m))), 0.0_real64), 1.0_real64)
      do axis = 1, 3
        step = steps(axis, n)
        first = field(m + step)
        second = field(m + 2*step)
        values(n) = values(n) &
                    + weights(axis, n)*(first + trust*minmod(first - second, second - field(m + 3*step)) - field(m))
      end do
      values(n) = min(max(values(n), lowest), highest)
    end do
    call assign(targets, values, field)
  end subroutine extrapolate

  !> Averages each target with its six neighbours.
  pure subroutine smooth(cells, targets, field)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: targets(:)
    real(real64), contiguous, intent(inout) :: field(:)
    real(real64), allocatable :: values(:)
    integer :: stride(3), n

    stride = strides(cells)
    allocate (values(size(targets)))
    do n = 1, size(targets)
      values(n) = (field(targets(n)) + sum(field(targets(n) + stride) + field(targets(n) - stride)))/7
    end do
    call assign(targets, values, field)
  end subroutine smooth

  pure subroutine assign(targets, values, field)
    integer, contiguous, intent(in) :: targets(:)
    real(real64), contiguous, intent(in) :: values(:)
    real(real64), contiguous, intent(inout) :: field(:)
    integer :: n

    do n = 1, size(targets)
      field(targets(n)) = values(n)
    end do
  end subroutine assign

end module extension
