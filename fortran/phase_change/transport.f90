!> Convection of a scalar by the fluctuation and then by the mean shear, in one pass.
module transport
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: delayed_rows, row_start, strides
  use row_shifts, only: interpolated_shift
  implicit none (type, external)
  private
  public :: convect

contains

  !> Takes each cell's value from its departure point, by upwind-biased cubics along the axes and central cross
  !> terms (QUICKEST, Leonard 1979). Then plane k moves by `displacements(k)`. Only `active` rows change.
  pure subroutine convect(cells, field, u, v, w, courant, displacements, active)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: field(:)
    real(real64), contiguous, intent(in) :: u(:), v(:), w(:), displacements(:)
    real(real64), intent(in) :: courant
    integer(int8), contiguous, intent(in) :: active(:, :)
    type(delayed_rows) :: new
    real(real64) :: values(cells(1)), work(cells(1) + 5), travel(cells(1), 3)
    integer :: stride(3), j, k, row, axis

    stride = strides(cells)
    do k = 1, cells(3)
      do j = 1, cells(2)
        if (active(j, k) == 0) then
          call new%skip(cells, field, j, k)
          cycle
        end if
        row = row_start(cells, j, k)
        values = field(row + 1:row + cells(1))
        call add_axis(row, stride(1), field, u, courant, travel(:, 1), values)
        call add_axis(row, stride(2), field, v, courant, travel(:, 2), values)
        call add_axis(row, stride(3), field, w, courant, travel(:, 3), values)
        do axis = 1, 3
          call add_cross_term(row, stride(axis), stride(1 + modulo(axis, 3)), field, travel(:, axis), &
                              travel(:, 1 + modulo(axis, 3)), values)
        end do
        if (abs(displacements(k)) > 0) call interpolated_shift(values, displacements(k), 6, work)
        call new%put(cells, field, j, k, values)
      end do
    end do
    call new%finish(cells, field)
  end subroutine convect

  pure subroutine add_axis(row, step, field, velocity, courant, travel, values)
    integer, intent(in) :: row, step
    real(real64), contiguous, intent(in) :: field(:), velocity(:)
    real(real64), intent(in) :: courant
    real(real64), contiguous, intent(out) :: travel(:)
    real(real64), contiguous, intent(inout) :: values(:)
    real(real64), parameter :: sixth = 1/6.0_real64
    real(real64) :: c, rise, fall, bend, third_below, third_above
    integer :: i, m

    do i = 1, size(values)
      m = row + i
      c = courant/2*(velocity(m) + velocity(m - step))
      rise = field(m + step) - field(m)
      fall = field(m) - field(m - step)
      bend = rise - fall
      third_below = bend - fall + (field(m - step) - field(m - 2*step))
      third_above = (field(m + 2*step) - field(m + step)) - rise - bend
      travel(i) = c
      values(i) = values(i) + c*((c*bend - rise - fall)/2 + sixth*(1 - c*c)*merge(third_below, third_above, c > 0))
    end do
  end subroutine add_axis

  pure subroutine add_cross_term(row, a, b, field, travel_a, travel_b, values)
    integer, intent(in) :: row, a, b
    real(real64), contiguous, intent(in) :: field(:), travel_a(:), travel_b(:)
    real(real64), contiguous, intent(inout) :: values(:)
    integer :: i, m

    do i = 1, size(values)
      m = row + i
      values(i) = values(i) + travel_a(i)*travel_b(i)/4 &
                  *((field(m + a + b) - field(m + a - b)) - (field(m - a + b) - field(m - a - b)))
    end do
  end subroutine add_cross_term

end module transport
