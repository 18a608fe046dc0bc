!> The points where the interface crosses the line between a gas cell and a liquid cell.
module crossings
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: next_axis, strides
  use mixture, only: minmod
  use profile, only: ghost_cell
  implicit none (type, external)
  private
  public :: measure_crossings, spread_to_cells, extrapolate_across

contains

  !> For each crossing: its distance from the gas cell, in cells; the size of the unit normal's component
  !> along the line; the curvature, in inverse cells and positive on a droplet; and this block's share of it.
  pure subroutine measure_crossings(cells, gas, liquid, distance, phase, position, alignment, curvature, share)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: gas(:), liquid(:)
    real(real64), contiguous, intent(in) :: distance(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(real64), contiguous, intent(out) :: position(:), alignment(:), curvature(:), share(:)
    real(real64) :: outer(3), inner(3), outer_curvature, inner_curvature, rise, part, linear, radii
    integer :: stride(3), n

    stride = strides(cells)
    radii = 3 - next_axis(cells)
    do n = 1, size(gas)
      call level_surface(distance, gas(n), stride, outer, outer_curvature)
      call level_surface(distance, liquid(n), stride, inner, inner_curvature)
      rise = distance(liquid(n)) - distance(gas(n))
      part = -distance(gas(n))/rise
      position(n) = part
      share(n) = merge(0.5_real64, 1.0_real64, min(phase(gas(n)), phase(liquid(n))) == ghost_cell)
      outer = merge(rise, outer + part*(inner - outer), stride == abs(liquid(n) - gas(n)))
      alignment(n) = max(rise/sqrt(sum(outer**2) + tiny(rise)), 1.0e-8_real64)
      ! Level surfaces have curvature radii/(R - distance): the second term is the error of a straight line.
      linear = min(max(outer_curvature + part*(inner_curvature - outer_curvature), -radii), radii)
      curvature(n) = linear*(1 - part*(1 - part)*(min(rise, 1.0_real64)*linear/radii)**2)
    end do
  end subroutine measure_crossings

  !> The gradient at a cell, and the curvature -div(gradient/|gradient|) of its level surface.
  !> Normals at the corners have a nearly isotropic error. With compact differences a profile that the flow has
  !> stretched shows a false curvature, which does not shrink with the cells and feeds capillary waves.
  pure subroutine level_surface(distance, m, stride, gradient, curvature)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, intent(in) :: m, stride(3)
    real(real64), intent(out) :: gradient(3), curvature
    real(real64), parameter :: x_side(8) = [-1, 1, -1, 1, -1, 1, -1, 1], y_side(8) = [-1, -1, 1, 1, -1, -1, 1, 1]
    real(real64), parameter :: z_side(8) = [-1, -1, -1, -1, 1, 1, 1, 1]
    real(real64) :: cube(8, 8), x(8), y(8), z(8)
    integer :: offset(8), n

    gradient = (distance(m + stride) - distance(m - stride))/2
    offset(1:4) = [0, 1, stride(2), stride(2) + 1]
    offset(5:8) = offset(1:4) + stride(3)
    ! cube(corner, n) is the nth of the eight cells around a corner.
    do n = 1, 8
      cube(:, n) = distance(m - sum(stride) + offset(n) + offset)
    end do
    x = 0
    y = 0
    z = 0
    do n = 1, 8
      x = x + x_side(n)*cube(:, n)
      y = y + y_side(n)*cube(:, n)
      z = z + z_side(n)*cube(:, n)
    end do
    curvature = -sum((x_side*x + y_side*y + z_side*z)/sqrt(x*x + y*y + z*z + 1.0e-8_real64))/4
  end subroutine level_surface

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
