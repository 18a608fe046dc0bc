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
  public :: sum_gas_moments, multiply_velocity, sum_free_moments, push_free_faces

contains

  !> By component u, the sums over the cells of the gas's mass times 1, u, u^2, and u times the next component.
  !> Half of a cell moves with each face, and the last product is that of the cell's centre.
  subroutine sum_gas_moments(cells, velocity, gas_mass, moments)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: velocity(:, :), gas_mass(:)
    real(wp), intent(out) :: moments(4, 3)
    real(wp) :: by_plane(4, 3, cells(3)), masses(cells(1)), centres(cells(1), 3), squares(cells(1), 3)
    integer :: stride(3), j, k, axis, first, last

    stride = strides(cells)
    !$omp parallel do private(first, last, masses, centres, squares)
    do k = 1, cells(3)
      by_plane(:, :, k) = 0
      masses = gas_mass(1)
      centres = 0
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        if (size(gas_mass) > 1) masses = gas_mass(first:last)
        do axis = 1, 3, next_axis(cells)
          associate (upper => velocity(first:last, axis), &
                     lower => velocity(first - stride(axis):last - stride(axis), axis))
            centres(:, axis) = (upper + lower)/2
            squares(:, axis) = (upper**2 + lower**2)/2
          end associate
        end do
        do axis = 1, 3, next_axis(cells)
          call add_moments(masses, centres(:, axis), squares(:, axis), centres(:, modulo(axis, 3) + 1), &
                           by_plane(:, axis, k))
        end do
      end do
    end do
    moments = sum(by_plane, dim=3)
  end subroutine sum_gas_moments

  !> The `matrix` times the velocity, on every face. Another component is the mean of its four nearest faces.
  subroutine multiply_velocity(cells, velocity, matrix, products)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: velocity(:, :), matrix(:, :)
    real(wp), contiguous, intent(inout) :: products(:, :)
    real(wp) :: weight
    integer :: stride(3), j, k, m, axis, other, first, last, along, across

    stride = strides(cells)
    !$omp parallel do private(first, last, along, across, weight)
    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        do axis = 1, 3, next_axis(cells)
          products(first:last, axis) = matrix(axis, axis)*velocity(first:last, axis)
          do other = 1, 3, next_axis(cells)
            if (other == axis) cycle
            along = stride(axis)
            across = stride(other)
            weight = matrix(axis, other)/4
            !GCC$ ivdep
            do m = first, last
              products(m, axis) = products(m, axis) &
                                  + weight*(velocity(m, other) + velocity(m + along, other) &
                                            + velocity(m - across, other) + velocity(m + along - across, other))
            end do
          end do
        end do
      end do
    end do
  end subroutine multiply_velocity

  !> By component, the sums over the free faces of the density times 1, f, u and f u, where f are the `forces`.
  subroutine sum_free_moments(cells, forces, velocity, fraction, density, moments)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: forces(:, :), velocity(:, :), fraction(:), density(:)
    real(wp), intent(out) :: moments(4, 3)
    real(wp) :: by_plane(4, 3, cells(3)), weights(cells(1))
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
          call add_moments(weights, forces(first:last, axis), velocity(first:last, axis), velocity(first:last, axis), &
                           by_plane(:, axis, k))
        end do
      end do
    end do
    moments = sum(by_plane, dim=3)
  end subroutine sum_free_moments

  !> Adds the `impulses`, less their `means`, to the velocity of the free faces.
  subroutine push_free_faces(cells, impulses, means, fraction, velocity)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: impulses(:, :), fraction(:)
    real(wp), intent(in) :: means(3)
    real(wp), contiguous, intent(inout) :: velocity(:, :)
    real(wp) :: changes(cells(1))
    integer :: stride(3), j, k, axis, first, last, step

    stride = strides(cells)
    !$omp parallel do private(first, last, step, changes)
    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        do axis = 1, 3, next_axis(cells)
          step = stride(axis)
          changes = impulses(first:last, axis) - means(axis)
          if (size(fraction) > 1) changes = if_free(fraction(first:last), fraction(first + step:last + step), changes)
          velocity(first:last, axis) = velocity(first:last, axis) + changes
        end do
      end do
    end do
  end subroutine push_free_faces

  !> The `amount` on a face between cells of these liquid fractions, if it is free, and else zero.
  elemental real(wp) function if_free(lower, upper, amount)
    real(wp), value, intent(in) :: lower, upper, amount

    if_free = if_positive(max(lower, upper) - trace, 0.0_wp, amount)
  end function if_free

  !> Adds the weighted sums of 1, of the `first` and the `second` values, and of the first times the `partners`.
  pure subroutine add_moments(weights, first, second, partners, moments)
    real(wp), contiguous, intent(in) :: weights(:), first(:), second(:), partners(:)
    real(wp), intent(inout) :: moments(4)
    real(wp) :: total, of_first, of_second, of_pairs
    integer :: i

    total = 0
    of_first = 0
    of_second = 0
    of_pairs = 0
    !$omp simd reduction(+: total, of_first, of_second, of_pairs)
    do i = 1, size(weights)
      total = total + weights(i)
      of_first = of_first + weights(i)*first(i)
      of_second = of_second + weights(i)*second(i)
      of_pairs = of_pairs + weights(i)*first(i)*partners(i)
    end do
    moments = moments + [total, of_first, of_second, of_pairs]
  end subroutine add_moments

end module linear_forcing
