!> The pressure equation with the true density, -div(grad(p)/rho) = source, on a list of cells with p = 0 around it.
!>
!> Its matrix is sum(weights (p - p(neighbours))).
module local_pressure
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: ghosts, neighbour_steps, strides
  use distances, only: ghost_cell
  implicit none (type, external)
  private
  public :: assemble, gather_inflow, multiply, advance_gradients, push_listed

contains

  !> Finds each cell's links from `numbers`, a field that counts the listed cells from `first` + 1, is zero in the
  !> others and changes sign across an outflow side. A neighbour on another rank is given as minus its element.
  !>
  !> Across the shear-periodic boundary, on the sides that are `sheared`, the ghost cells are `part` of a cell short
  !> of their place, and a face joins three cells. `below(i, j)` is 1/rho of the faces below the lowest plane.
  pure subroutine assemble(cells, listed, numbers, first, density, sheared, part, below, neighbours, weights, diagonal)
    integer, intent(in) :: cells(3), sheared(2)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: numbers(:), density(:), below(:, :)
    real(real64), intent(in) :: first, part
    integer, contiguous, intent(out) :: neighbours(:, :)
    real(real64), contiguous, intent(out) :: weights(:, :), diagonal(:)
    real(real64) :: weight(7), number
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
        if (abs(number - numbers(m)) < 0.5_real64) cycle
        diagonal(n) = diagonal(n) + merge(2, 1, number < 0)*weight(link)
        if (number < 0.5_real64) cycle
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
    real(real64), contiguous, intent(in) :: u(:), v(:), w(:), expansion(:)
    real(real64), intent(in) :: spacing, factor
    real(real64), contiguous, intent(out) :: inflow(:)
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
    real(real64), contiguous, intent(in) :: weights(:, :), diagonal(:), scaled(:)
    real(real64), contiguous, intent(out) :: product(:)
    real(real64), intent(out) :: sums(2)
    integer, parameter :: batch = 64
    real(real64) :: columns(batch, 2), residual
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
    real(real64), intent(in) :: length, memory
    real(real64), contiguous, intent(in) :: diagonal(:), product(:)
    real(real64), contiguous, intent(inout) :: direction(:), image(:), scaled(:), solution(:)
    integer :: n

    do n = 1, size(solution)
      direction(n) = scaled(n) + memory*direction(n)
      image(n) = product(n)/diagonal(n) + memory*image(n)
      solution(n) = solution(n) + length*direction(n)
      scaled(n) = scaled(n) - length*image(n)
    end do
  end subroutine advance_gradients

  !> u -= factor difference(pressure)/rho on the upper faces of the listed cells, and on the block's lower sides.
  pure subroutine push_listed(cells, listed, phase, u, v, w, pressure, density, factor)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(real64), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(real64), contiguous, intent(in) :: pressure(:), density(:)
    real(real64), intent(in) :: factor
    integer :: stride(3)

    stride = strides(cells)
    call push(u, stride(1))
    if (cells(2) > 1) call push(v, stride(2))
    call push(w, stride(3))

  contains

    pure subroutine push(velocity, step)
      real(real64), contiguous, intent(inout) :: velocity(:)
      integer, intent(in) :: step
      integer :: n, m

      do n = 1, size(listed)
        do m = listed(n) - merge(step, 0, phase(listed(n) - step) == ghost_cell), listed(n), step
          velocity(m) = velocity(m) - 2*factor*(pressure(m + step) - pressure(m))/(density(m) + density(m + step))
        end do
      end do
    end subroutine push

  end subroutine push_listed

end module local_pressure
