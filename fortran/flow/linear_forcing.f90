!> The linear forcing of the gas in a periodic box. See pyhst/solver/flow/forcing.py.
!>
!> A face is free if neither of its cells holds liquid. A `fraction`, `density` or `gas_mass` of one element is uniform.
module linear_forcing
  use blocks, only: next_axis, row_start, strides
  use distances, only: trace
  use kinds, only: wp
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: sum_gas_moments, sum_free_moments, amplify_free_faces

contains

  !> The sums over the cells of the gas's mass times 1, u and u^2, by component. Half of a cell moves with each face.
  subroutine sum_gas_moments(cells, velocity, gas_mass, moments)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: velocity(:, :), gas_mass(:)
    real(wp), intent(out) :: moments(3, 3)
    real(wp) :: by_plane(3, 3, cells(3)), halves(cells(1))
    integer :: stride(3), j, k, axis, first, last

    stride = strides(cells)
    !$omp parallel do private(first, last, halves)
    do k = 1, cells(3)
      by_plane(:, :, k) = 0
      halves = gas_mass(1)/2
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        if (size(gas_mass) > 1) halves = gas_mass(first:last)/2
        do axis = 1, 3, next_axis(cells)
          call add_moments(halves, velocity(first:last, axis), by_plane(:, axis, k))
          call add_moments(halves, velocity(first - stride(axis):last - stride(axis), axis), by_plane(:, axis, k))
        end do
      end do
    end do
    moments = sum(by_plane, dim=3)
  end subroutine sum_gas_moments

  !> The sums over the free faces of the density times 1, u and u^2, by component.
  subroutine sum_free_moments(cells, velocity, fraction, density, moments)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: velocity(:, :), fraction(:), density(:)
    real(wp), intent(out) :: moments(3, 3)
    real(wp) :: by_plane(3, 3, cells(3)), weights(cells(1))
    integer :: stride(3), j, k, axis, first, last, step

    stride = strides(cells)
    !$omp parallel do private(first, last, step, weights)
    do k = 1, cells(3)
      by_plane(:, :, k) = 0
      weights = density(1)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        do axis = 1, 3, next_axis(cells)
          step = stride(axis)
          if (size(fraction) > 1) then
            weights = if_free(fraction(first:last), fraction(first + step:last + step), &
                              (density(first:last) + density(first + step:last + step))/2)
          end if
          call add_moments(weights, velocity(first:last, axis), by_plane(:, axis, k))
        end do
      end do
    end do
    moments = sum(by_plane, dim=3)
  end subroutine sum_free_moments

  !> u += gain (u - mean) on the free faces, by component.
  subroutine amplify_free_faces(cells, velocity, fraction, gains, means)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(inout) :: velocity(:, :)
    real(wp), contiguous, intent(in) :: fraction(:)
    real(wp), intent(in) :: gains(3), means(3)
    real(wp) :: factors(cells(1))
    integer :: stride(3), j, k, axis, first, last, step

    stride = strides(cells)
    !$omp parallel do private(first, last, step, factors)
    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        do axis = 1, 3, next_axis(cells)
          step = stride(axis)
          factors = gains(axis)
          if (size(fraction) > 1) factors = if_free(fraction(first:last), fraction(first + step:last + step), factors)
          velocity(first:last, axis) = velocity(first:last, axis) + factors*(velocity(first:last, axis) - means(axis))
        end do
      end do
    end do
  end subroutine amplify_free_faces

  !> The `amount` on a face between cells of these liquid fractions, if it is free, and else zero.
  elemental real(wp) function if_free(lower, upper, amount)
    real(wp), value, intent(in) :: lower, upper, amount

    if_free = if_positive(max(lower, upper) - trace, 0.0_wp, amount)
  end function if_free

  pure subroutine add_moments(weights, values, moments)
    real(wp), contiguous, intent(in) :: weights(:), values(:)
    real(wp), intent(inout) :: moments(3)
    real(wp) :: mass, momentum, square
    integer :: i

    mass = 0
    momentum = 0
    square = 0
    !$omp simd reduction(+: mass, momentum, square)
    do i = 1, size(values)
      mass = mass + weights(i)
      momentum = momentum + weights(i)*values(i)
      square = square + weights(i)*values(i)**2
    end do
    moments = moments + [mass, momentum, square]
  end subroutine add_moments

end module linear_forcing
