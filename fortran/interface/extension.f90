!> Carries values from the cells next to the interface through the rest of the band, along the normal.
module extension
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  implicit none (type, external)
  private
  public :: list_stencils, extend

contains

  !> For each band cell with no neighbour in the other phase: the step towards the interface along each axis, and its
  !> weight, the square of the normal's component. Gas cells fill the lists from the front, liquid cells from the back.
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
