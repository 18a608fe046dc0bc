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
  !> A `monotone` value stays within those that it came from, so a layer thinner than a cell makes no new extreme.
  pure subroutine convect(cells, field, u, v, w, courant, displacements, active, monotone)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: field(:)
    real(real64), contiguous, intent(in) :: u(:), v(:), w(:), displacements(:)
    real(real64), intent(in) :: courant
    integer(int8), contiguous, intent(in) :: active(:, :)
    logical, intent(in) :: monotone
    type(delayed_rows) :: new
    real(real64) :: values(cells(1)), left(cells(1)), right(cells(1)), work(cells(1) + 5)
    integer :: stride(3), j, k, row

    stride = strides(cells)
    do k = 1, cells(3)
      do j = 1, cells(2)
        if (active(j, k) == 0) then
          call new%skip(cells, field, j, k)
          cycle
        end if
        row = row_start(cells, j, k)
        call convect_row(row, stride, field, u, v, w, courant, values)
        if (monotone) call bound_by_neighbours(row, stride, field, values)
        if (abs(displacements(k)) > 0) then
          if (monotone) left = cshift(values, floor(-displacements(k)))
          call interpolated_shift(values, displacements(k), 6, work)
          if (monotone) right = cshift(left, 1)
          if (monotone) values = min(max(values, min(left, right)), max(left, right))
        end if
        call new%put(cells, field, j, k, values)
      end do
    end do
    call new%finish(cells, field)
  end subroutine convect

  pure subroutine bound_by_neighbours(row, stride, field, values)
    integer, intent(in) :: row, stride(3)
    real(real64), contiguous, intent(in) :: field(:)
    real(real64), contiguous, intent(inout) :: values(:)
    integer :: i, m, y, z

    y = stride(2)
    z = stride(3)
    do i = 1, size(values)
      m = row + i
      values(i) = min(max(values(i), min(field(m), field(m - 1), field(m + 1), field(m - y), field(m + y), &
                                         field(m - z), field(m + z))), &
                      max(field(m), field(m - 1), field(m + 1), field(m - y), field(m + y), field(m - z), field(m + z)))
    end do
  end subroutine bound_by_neighbours

  pure subroutine convect_row(row, stride, field, u, v, w, courant, values)
    integer, intent(in) :: row, stride(3)
    real(real64), contiguous, intent(in) :: field(:), u(:), v(:), w(:)
    real(real64), intent(in) :: courant
    real(real64), contiguous, intent(out) :: values(:)
    real(real64) :: x, y, z
    integer :: i, m

    do i = 1, size(values)
      m = row + i
      x = courant/2*(u(m) + u(m - 1))
      y = courant/2*(v(m) + v(m - stride(2)))
      z = courant/2*(w(m) + w(m - stride(3)))
      values(i) = field(m) + (along(1, x) + along(stride(2), y) + along(stride(3), z) &
                              + (x*y*twist(1, stride(2)) + y*z*twist(stride(2), stride(3)) + z*x*twist(stride(3), 1))/4)
    end do

  contains

    !> The change of the cubic over `travel` cells upwind.
    pure real(real64) function along(step, travel)
      integer, intent(in) :: step
      real(real64), intent(in) :: travel
      real(real64), parameter :: sixth = 1/6.0_real64
      real(real64) :: rise, fall, bend, third_below, third_above

      rise = field(m + step) - field(m)
      fall = field(m) - field(m - step)
      bend = rise - fall
      third_below = bend - fall + (field(m - step) - field(m - 2*step))
      third_above = (field(m + 2*step) - field(m + step)) - rise - bend
      along = travel*((travel*bend - rise - fall)/2 + sixth*(1 - travel**2)*merge(third_below, third_above, travel > 0))
    end function along

    pure real(real64) function twist(a, b)
      integer, intent(in) :: a, b

      twist = (field(m + a + b) - field(m + a - b)) - (field(m - a + b) - field(m - a - b))
    end function twist

  end subroutine convect_row

end module transport
