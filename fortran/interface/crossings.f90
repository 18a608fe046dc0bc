!> The points where the interface crosses the line between a gas cell and a liquid cell.
module crossings
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: strides
  use mixture, only: minmod
  use distances, only: ghost_cell
  implicit none (type, external)
  private
  public :: measure_crossings, spread_to_cells, extrapolate_across

contains

  !> For each crossing: its distance from the gas cell, in cells; the size of the unit normal's component
  !> along the line; and this block's share of it.
  pure subroutine measure_crossings(cells, gas, liquid, distance, phase, position, alignment, share)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: gas(:), liquid(:)
    real(real64), contiguous, intent(in) :: distance(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(real64), contiguous, intent(out) :: position(:), alignment(:), share(:)
    real(real64) :: outer(3), inner(3), rise
    integer :: stride(3), n

    stride = strides(cells)
    do n = 1, size(gas)
      outer = (distance(gas(n) + stride) - distance(gas(n) - stride))/2
      inner = (distance(liquid(n) + stride) - distance(liquid(n) - stride))/2
      rise = distance(liquid(n)) - distance(gas(n))
      position(n) = -distance(gas(n))/rise
      share(n) = merge(0.5_real64, 1.0_real64, min(phase(gas(n)), phase(liquid(n))) == ghost_cell)
      outer = merge(rise, outer + position(n)*(inner - outer), stride == abs(liquid(n) - gas(n)))
      alignment(n) = max(rise/sqrt(sum(outer**2) + tiny(rise)), 1.0e-8_real64)
    end do
  end subroutine measure_crossings

  !> Sets each listed cell to sum(values)/sum(weights) over its entries.
  pure subroutine spread_to_cells(targets, values, weights, field)
    integer, contiguous, intent(in) :: targets(:)
    real(real64), contiguous, intent(in) :: values(:), weights(:)
    real(real64), contiguous, intent(inout) :: field(:)
    real(real64), allocatable :: totals(:)
    integer :: n

    allocate (totals(size(targets)))
    do n = 1, size(targets)
      field(targets(n)) = 0
    end do
    do n = 1, size(targets)
      field(targets(n)) = field(targets(n)) + weights(n)
    end do
    do n = 1, size(targets)
      totals(n) = field(targets(n))
    end do
    do n = 1, size(targets)
      field(targets(n)) = 0
    end do
    do n = 1, size(targets)
      field(targets(n)) = field(targets(n)) + values(n)/totals(n)
    end do
  end subroutine spread_to_cells

  !> Continues a phase's field from its `near` cell into the `far` cell.
  !>
  !> A free field keeps its own slope, where that is less than the slope to the interface. A pinned one follows
  !> a parabola through the interface value and the second cell, so a near cell that touches the interface does
  !> no harm. `pinning`, from 0 to 1, blends the two; they differ where a layer is thinner than the grid.
  pure subroutine extrapolate_across(near, far, position, on_interface, pinning, field, continued)
    real(real64), intent(in) :: pinning
    integer, contiguous, intent(in) :: near(:), far(:)
    real(real64), contiguous, intent(in) :: position(:), on_interface(:), field(:)
    real(real64), contiguous, intent(out) :: continued(:)
    real(real64) :: first, second, third, part, bend, free, pinned
    integer :: n, step

    do n = 1, size(near)
      step = near(n) - far(n)
      first = field(near(n))
      second = field(near(n) + step)
      third = field(near(n) + 2*step)
      part = max(position(n), 1.0e-3_real64)
      free = first - minmod(second - first, (first - on_interface(n))/part)
      bend = minmod((second - first - (first - on_interface(n))/part)/(1 + part), (third - 2*second + first)/2)
      pinned = on_interface(n) - (1 - part)*((second - on_interface(n))/(1 + part) - 2*bend)
      continued(n) = free + pinning*(pinned - free)
    end do
  end subroutine extrapolate_across

end module crossings
