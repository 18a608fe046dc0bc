!> Values of a field between its points.
module interpolation
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: interpolate

contains

  !> Trilinear values at fractional indices, counted from 0. Beyond the array they are extrapolated.
  pure subroutine interpolate(field, indices, values)
    real(wp), contiguous, intent(in) :: field(0:, 0:, 0:), indices(:, :)
    real(wp), contiguous, intent(inout) :: values(:)
    real(wp) :: share(3), square(2, 2), line(2)
    integer :: point, low(3)

    do point = 1, size(values)
      low = max(0, min(floor(indices(:, point)), shape(field) - 2))
      share = indices(:, point) - low
      associate (cube => field(low(1):low(1) + 1, low(2):low(2) + 1, low(3):low(3) + 1))
        square = cube(:, :, 1) + share(3)*(cube(:, :, 2) - cube(:, :, 1))
      end associate
      line = square(:, 1) + share(2)*(square(:, 2) - square(:, 1))
      values(point) = line(1) + share(1)*(line(2) - line(1))
    end do
  end subroutine interpolate

end module interpolation
