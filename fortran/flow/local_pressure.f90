!> The pressure equation with the true density, -div(grad(p)/rho) = source, on a list of cells with p = 0 around it.
!>
!> Its matrix is sum(weights (p - p(neighbours))).
module local_pressure
  use, intrinsic :: iso_fortran_env, only: int8
  use blocks, only: ghosts, lane_numbers, lanes, listed_lanes, neighbour_steps, strides
  use distances, only: ghost_cell
  use kinds, only: wp
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: number_cells, assemble, gather_inflow, store_solution, multiply, advance_gradients, push_listed

contains

  pure subroutine number_cells(listed, first, numbers)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), intent(in) :: first
    real(wp), contiguous, intent(inout) :: numbers(:)
    integer :: n

    do n = 1, size(listed)
      numbers(listed(n)) = first + n
    end do
  end subroutine number_cells

  !> Finds each cell's links from `numbers`, a field that counts the listed cells from `first` + 1, is zero in the
  !> others and changes sign across an outflow side. A neighbour on another rank is given as minus its element.
  !>
  !> Across the shear-periodic boundary, on the sides that are `sheared`, the ghost cells are `part` of a cell short
  !> of their place, and a face joins three cells. `below(i, j)` is 1/rho of the faces below the lowest plane.
  pure subroutine assemble(cells, listed, numbers, first, density, sheared, part, below, neighbours, weights, diagonal)
    integer, intent(in) :: cells(3), sheared(2)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: numbers(:), density(:), below(:, :)
    real(wp), intent(in) :: first, part
    integer, contiguous, intent(out) :: neighbours(:, :)
    real(wp), contiguous, intent(out) :: weights(:, :), diagonal(:)
    real(wp) :: weight(7), number
    integer :: steps(7), place(3), n, m, link

    steps(:6) = neighbour_steps(cells)
    do n = 1, size(listed)
      m = listed(n)
      weight(:6) = 2/(density(m) + density(m + steps(:6)))
      weight(7) = 0
      steps(7) = 0
      if (any(sheared == 1)) then
        place = modulo((m - 1)/steps(:3), cells + 2*ghosts) + 1 - ghosts
        if (sheared(2) == 1 .and. place(3) == cells(3)) then
          steps(7) = steps(3) - 1
          weight([3, 7]) = weight(3)*[1 - part, part]
        else if (sheared(1) == 1 .and. place(3) == 1) then
          steps(7) = steps(6) + 1
          weight([6, 7]) = below(place(1):place(1) + 1, place(2))*[1 - part, part]
          weight([4, 1]) = weight([4, 1]) - part*(1 - part)*below(place(1):place(1) + 1, place(2))
        end if
      end if
      diagonal(n) = 0
      do link = 1, 7
        number = numbers(m + steps(link))
        neighbours(n, link) = n
        weights(n, link) = 0
        if (abs(number - numbers(m)) < 0.5_wp) cycle
        diagonal(n) = diagonal(n) + merge(2, 1, number < 0)*weight(link)
        if (number < 0.5_wp) cycle
        weights(n, link) = weight(link)
        neighbours(n, link) = -(m + steps(link))
        if (number > first .and. number <= first + size(listed)) neighbours(n, link) = nint(number - first)
      end do
    end do
  end subroutine assemble

  !> factor spacing (expansion - div(u)) in the listed cells. An `expansion` of one element stands for none.
  pure subroutine gather_inflow(cells, listed, u, v, w, expansion, spacing, factor, inflow)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:), expansion(:)
    real(wp), intent(in) :: spacing, factor
    real(wp), contiguous, intent(out) :: inflow(:)
    integer :: stride(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      inflow(n) = (u(m - 1) - u(m)) + (v(m - stride(2)) - v(m)) + (w(m - stride(3)) - w(m))
      if (size(expansion) > 1) inflow(n) = inflow(n) + spacing*expansion(m)
    end do
    inflow = factor*inflow
  end subroutine gather_inflow

  !> product = matrix scaled, where scaled = residual/diagonal. `sums` are scaled.residual and scaled.product.
  pure subroutine multiply(neighbours, weights, diagonal, scaled, product, sums)
    integer, contiguous, intent(in) :: neighbours(:, :)
    real(wp), contiguous, intent(in) :: weights(:, :), diagonal(:), scaled(:)
    real(wp), contiguous, intent(out) :: product(:)
    real(wp), intent(out) :: sums(2)
    integer, parameter :: batch = 64
    real(wp) :: columns(batch, 2), residual
    integer :: start, i, n

    columns = 0
    do start = 0, size(product) - 1, batch
      do i = 1, min(batch, size(product) - start)
        n = start + i
        residual = diagonal(n)*scaled(n)
        product(n) = residual - (weights(n, 1)*scaled(neighbours(n, 1)) + weights(n, 2)*scaled(neighbours(n, 2)) &
                                 + weights(n, 3)*scaled(neighbours(n, 3)) + weights(n, 4)*scaled(neighbours(n, 4)) &
                                 + weights(n, 5)*scaled(neighbours(n, 5)) + weights(n, 6)*scaled(neighbours(n, 6)) &
                                 + weights(n, 7)*scaled(neighbours(n, 7)))
        columns(i, 1) = columns(i, 1) + scaled(n)*residual
        columns(i, 2) = columns(i, 2) + scaled(n)*product(n)
      end do
    end do
    sums = sum(columns, dim=1)
  end subroutine multiply

  !> One step of conjugate gradients in the form with a single reduction (Chronopoulos and Gear 1989).
  !> `image` is the matrix times `direction`, over the diagonal.
  pure subroutine advance_gradients(length, memory, diagonal, product, direction, image, scaled, solution)
    real(wp), intent(in) :: length, memory
    real(wp), contiguous, intent(in) :: diagonal(:), product(:)
    real(wp), contiguous, intent(inout) :: direction(:), image(:), scaled(:), solution(:)
    integer :: n

    do n = 1, size(solution)
      direction(n) = scaled(n) + memory*direction(n)
      image(n) = product(n)/diagonal(n) + memory*image(n)
      solution(n) = solution(n) + length*direction(n)
      scaled(n) = scaled(n) - length*image(n)
    end do
  end subroutine advance_gradients

  !> Sets the listed cells of one field, and adds to those of another.
  pure subroutine store_solution(listed, solution, pressure, total)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: solution(:)
    real(wp), contiguous, intent(inout) :: pressure(:), total(:)
    integer :: n

    do n = 1, size(listed)
      pressure(listed(n)) = solution(n)
      total(listed(n)) = total(listed(n)) + solution(n)
    end do
  end subroutine store_solution

  !> u -= factor difference(pressure)/rho on the upper faces of the listed cells, and on the block's lower sides.
  pure subroutine push_listed(cells, listed, phase, u, v, w, pressure, density, factor)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(wp), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(wp), contiguous, intent(in) :: pressure(:), density(:)
    real(wp), intent(in) :: factor
    integer :: stride(3)

    stride = strides(cells)
    call push(u, stride(1))
    if (cells(2) > 1) call push(v, stride(2))
    call push(w, stride(3))

  contains

    pure subroutine push(velocity, step)
      real(wp), contiguous, intent(inout) :: velocity(:)
      integer, intent(in) :: step
      real(wp) :: changes(lanes)
      integer :: n, m, lane, count

      n = 1
      do while (n <= size(listed))
        m = listed(n)
        changes = 2*factor*(pressure(m + step:m + step + lanes - 1) - pressure(m:m + lanes - 1)) &
                  /(density(m:m + lanes - 1) + density(m + step:m + step + lanes - 1))
        count = listed_lanes(listed, n)
        velocity(m:m + lanes - 1) = velocity(m:m + lanes - 1) - if_positive(count - lane_numbers, changes, 0.0_wp)
        if (phase(m - step) == ghost_cell) then
          do lane = m - step, m - step + merge(0, count - 1, step == 1)
            velocity(lane) = velocity(lane) &
                             - 2*factor*(pressure(lane + step) - pressure(lane))/(density(lane) + density(lane + step))
          end do
        end if
        n = n + count
      end do
    end subroutine push

  end subroutine push_listed

end module local_pressure
