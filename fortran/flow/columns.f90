!> The z part of the Poisson equation: x(k-1) - (2 + lambda) x(k) + x(k+1) = f(k) for every mode in x and y.
!>
!> With r + 1/r = 2 + lambda and r < 1, the solution on an endless line is x(k) = -r/(1 - r^2) sum r^|k-j| f(j).
!> All that a block needs of the rest of the line is that sum's part from below and its part from above, so
!> ranks exchange two numbers per mode and z is never transposed.
module columns
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: column_sums, solve_columns

  !> Smaller powers of r are dropped before they become denormal, which is slow.
  real(wp), parameter :: negligible = 1.0e-100_wp

contains

  !> What this block sends upwards, sum r^(n-k) f(k), and downwards, sum r^(k-1) f(k).
  pure subroutine column_sums(modes, margin, planes, root, upward, downward)
    real(wp), contiguous, intent(in) :: modes(:, :, :), root(:, :)
    integer, intent(in) :: margin, planes
    real(wp), contiguous, intent(out) :: upward(:, :), downward(:, :)
    real(wp) :: power(size(root, 1))
    integer :: i, j, k

    do j = 1, size(root, 2)
      upward(:, j) = 0
      downward(:, j) = 0
      power = 1
      do k = margin + 1, margin + planes
        do i = 1, size(root, 1)
          upward(i, j) = root(i, j)*upward(i, j) + modes(margin + i, margin + j, k)
          downward(i, j) = downward(i, j) + power(i)*modes(margin + i, margin + j, k)
          power(i) = merge(power(i)*root(i, j), 0.0_wp, power(i) > negligible)
        end do
      end do
    end do
  end subroutine column_sums

  !> Replaces f by scale*x, given the sums that arrive at the block's two ends. An x-z slab stays in cache.
  pure subroutine solve_columns(modes, margin, planes, root, from_below, from_above, scale)
    real(wp), contiguous, intent(inout) :: modes(:, :, :)
    integer, intent(in) :: margin, planes
    real(wp), contiguous, intent(in) :: root(:, :), from_below(:, :), from_above(:, :)
    real(wp), intent(in) :: scale
    real(wp), allocatable :: partial(:, :)
    real(wp) :: solution(size(root, 1))
    integer :: j, k, last

    last = margin + size(root, 1)
    allocate (partial(size(root, 1), 0:planes))
    do j = 1, size(root, 2)
      partial(:, 0) = from_below(:, j)
      do k = 1, planes
        partial(:, k) = root(:, j)*partial(:, k - 1) + modes(margin + 1:last, margin + j, margin + k)
      end do
      solution = -root(:, j)/(1 - root(:, j)**2)*(root(:, j)*partial(:, planes) + from_above(:, j))
      do k = planes, 1, -1
        solution = root(:, j)*(solution - partial(:, k))
        modes(margin + 1:last, margin + j, margin + k) = scale*solution
      end do
    end do
  end subroutine solve_columns

end module columns
