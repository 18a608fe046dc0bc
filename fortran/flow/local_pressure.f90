!> The pressure equation with the true density, -div(grad(p)/rho) = source, on a list of cells with p = 0 around it.
!>
!> Its matrix is sum(weights (p - p(neighbours))).
module local_pressure
  use, intrinsic :: iso_fortran_env, only: int8
  use blocks, only: batch, chunk, ghosts, lanes, listed_lanes, neighbour_steps, next_axis, strides
  use caches, only: prefetch_cells
  use distances, only: ghost_cell, reach
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: find_enclosed, number_cells, assemble, gather_inflow, store_solution, multiply, advance_gradients, &
            push_listed

contains

  !> Marks the cells of the region whose neighbours are all in it, so that each of their faces is a listed cell's.
  !> On the sides that are `sheared`, the distance beyond is interpolated, and the band's `slots` tell.
  subroutine find_enclosed(cells, listed, distance, slots, sheared, marks)
    integer, intent(in) :: cells(3), sheared(2)
    integer, contiguous, intent(in) :: listed(:), slots(:)
    real(wp), contiguous, intent(in) :: distance(:)
    integer(int8), contiguous, intent(inout) :: marks(:)
    real(wp) :: around(6)
    integer :: steps(6), n, m

    steps = neighbour_steps(cells)*[1, 2 - next_axis(cells), 1, 1, 2 - next_axis(cells), 1]
    !$omp parallel do private(m, around)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) call prefetch_cells(listed, n, steps(3), distance)
      m = listed(n)
      around = distance(m + steps) + reach
      if (sheared(2) == 1 .and. m > (ghosts + cells(3) - 1)*steps(3)) around(3) = minval(slots(m + steps(3) + [-1, 0]))
      if (sheared(1) == 1 .and. m <= (ghosts + 1)*steps(3)) around(6) = minval(slots(m + steps(6) + [0, 1]))
      marks(n) = merge(1_int8, 0_int8, max(minval(around), distance(m)) > 0)
    end do
  end subroutine find_enclosed

  subroutine number_cells(listed, first, numbers)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), intent(in) :: first
    real(wp), contiguous, intent(inout) :: numbers(:)
    integer :: n

    !$omp parallel do
    do n = 1, size(listed)
      numbers(listed(n)) = first + n
    end do
  end subroutine number_cells

  !> Finds each cell's links from `numbers`, a field that counts the listed cells from `first` + 1, is zero in the
  !> others and changes sign across an outflow side. A neighbour on another rank is given as minus its element.
  !> Faces to the cells around the list count for the part `outside`.
  !>
  !> Across the shear-periodic boundary, on the sides that are `sheared`, the ghost cells are `part` of a cell short
  !> of their place, and a face joins three cells. `below(i, j)` is 1/rho of the faces below the lowest plane.
  subroutine assemble(cells, listed, numbers, first, density, outside, sheared, part, below, neighbours, weights, &
                      diagonal)
    integer, intent(in) :: cells(3), sheared(2)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: numbers(:), density(:), below(:, :)
    real(wp), intent(in) :: first, outside, part
    integer, contiguous, intent(out) :: neighbours(:, :)
    real(wp), contiguous, intent(out) :: weights(:, :), diagonal(:)
    real(wp) :: weight(7), number
    integer :: steps(7), place(3), n, m, link

    steps(:6) = neighbour_steps(cells)
    !$omp parallel do private(m, weight, place, number) firstprivate(steps)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) call prefetch_cells(listed, n, steps(3), numbers, density)
      m = listed(n)
      weight(:6) = 2/(density(m) + density(m + steps(:6)))
      weight(7) = 0
      steps(7) = 0
      if (any(sheared == 1) .and. (m <= (ghosts + 1)*steps(3) .or. m > (ghosts + cells(3) - 1)*steps(3))) then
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
        diagonal(n) = diagonal(n) + merge(1.0_wp, merge(2.0_wp, outside, number < 0), number > 0)*weight(link)
        if (number < 0.5_wp) cycle
        weights(n, link) = weight(link)
        neighbours(n, link) = -(m + steps(link))
        if (number > first .and. number <= first + size(listed)) neighbours(n, link) = int(number - first + 0.5_wp)
      end do
      if (steps(7) == 0) neighbours(n, 7) = 0
    end do
  end subroutine assemble

  !> factor spacing (expansion - div(u)) in the listed cells. An `expansion` of one element stands for none.
  subroutine gather_inflow(cells, listed, u, v, w, expansion, spacing, factor, inflow)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:), expansion(:)
    real(wp), intent(in) :: spacing, factor
    real(wp), contiguous, intent(out) :: inflow(:)
    integer :: stride(3), n, m

    stride = strides(cells)
    !$omp parallel do private(m) firstprivate(stride, spacing, factor) schedule(static, chunk)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) call prefetch_cells(listed, n, 0, u, v, w, expansion)
      m = listed(n)
      inflow(n) = (u(m - 1) - u(m)) + (v(m - stride(2)) - v(m)) + (w(m - stride(3)) - w(m))
      if (size(expansion) > 1) inflow(n) = inflow(n) + spacing*expansion(m)
      inflow(n) = factor*inflow(n)
    end do
  end subroutine gather_inflow

  !> product = matrix scaled, where scaled = residual/diagonal. `sums` are scaled.residual and scaled.product.
  subroutine multiply(neighbours, weights, diagonal, scaled, product, sums)
    integer, contiguous, intent(in) :: neighbours(:, :)
    real(wp), contiguous, intent(in) :: weights(:, :), diagonal(:), scaled(:)
    real(wp), contiguous, intent(out) :: product(:)
    real(wp), intent(out) :: sums(2)
    real(wp) :: by_chunk(2, 0:(size(product) - 1)/chunk)
    integer :: first

    !$omp parallel do
    do first = 1, size(product), chunk
      call multiply_cells(first, min(first + chunk - 1, size(product)), neighbours, weights, diagonal, scaled, &
                          product, by_chunk(:, first/chunk))
    end do
    sums = sum(by_chunk, dim=2)
  end subroutine multiply

  !> The seventh link is for the shear-periodic boundary, and is 0 but in the planes at the ends of the list.
  pure subroutine multiply_cells(first, last, neighbours, weights, diagonal, scaled, product, sums)
    integer, value, intent(in) :: first, last
    integer, contiguous, intent(in) :: neighbours(:, :)
    real(wp), contiguous, intent(in) :: weights(:, :), diagonal(:), scaled(:)
    real(wp), contiguous, intent(inout) :: product(:)
    real(wp), intent(out) :: sums(2)
    real(wp) :: residual, square, bend
    integer :: n

    do n = first, last
      product(n) = (linked(n, 1) + linked(n, 4)) + (linked(n, 2) + linked(n, 5)) + (linked(n, 3) + linked(n, 6))
    end do
    do n = first, merge(last, 0, max(neighbours(first, 7), neighbours(last, 7)) > 0)
      if (neighbours(n, 7) > 0) product(n) = product(n) + linked(n, 7)
    end do
    square = 0
    bend = 0
    !$omp simd private(residual) reduction(+: square, bend)
    do n = first, last
      residual = diagonal(n)*scaled(n)
      product(n) = residual - product(n)
      square = square + scaled(n)*residual
      bend = bend + scaled(n)*product(n)
    end do
    sums = [square, bend]

  contains

    pure real(wp) function linked(cell, link)
      integer, value, intent(in) :: cell, link

      linked = weights(cell, link)*scaled(neighbours(cell, link))
    end function linked

  end subroutine multiply_cells

  !> One step of conjugate gradients in the form with a single reduction (Chronopoulos and Gear 1989).
  !> `image` is the matrix times `direction`, over the diagonal.
  subroutine advance_gradients(length, memory, diagonal, product, direction, image, scaled, solution)
    real(wp), intent(in) :: length, memory
    real(wp), contiguous, intent(in) :: diagonal(:), product(:)
    real(wp), contiguous, intent(inout) :: direction(:), image(:), scaled(:), solution(:)
    integer :: first, n

    !$omp parallel do firstprivate(length, memory)
    do first = 1, size(solution), chunk
      !GCC$ ivdep
      do n = first, min(first + chunk - 1, size(solution))
        direction(n) = scaled(n) + memory*direction(n)
        image(n) = product(n)/diagonal(n) + memory*image(n)
        solution(n) = solution(n) + length*direction(n)
        scaled(n) = scaled(n) - length*image(n)
      end do
    end do
  end subroutine advance_gradients

  !> Sets the listed cells of one field, and adds to those of another.
  subroutine store_solution(listed, solution, pressure, total)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: solution(:)
    real(wp), contiguous, intent(inout) :: pressure(:), total(:)
    integer :: n

    !$omp parallel do
    do n = 1, size(listed)
      pressure(listed(n)) = solution(n)
      total(listed(n)) = total(listed(n)) + solution(n)
    end do
  end subroutine store_solution

  !> u -= factor difference(pressure)/rho on the upper faces of the listed cells, and on the block's lower sides.
  subroutine push_listed(cells, listed, phase, u, v, w, pressure, density, factor)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(wp), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(wp), contiguous, intent(in) :: pressure(:), density(:)
    real(wp), intent(in) :: factor
    integer :: step(3), first

    step = strides(cells)*[1, 2 - next_axis(cells), 1]
    !$omp parallel do
    do first = 1, size(listed), batch
      call prefetch_cells(listed, first, 0, u, v, w)
      call prefetch_cells(listed, first, step(3), pressure, density)
      call push_cells(step, listed(first:min(first + batch - 1, size(listed))), phase, u, v, w, pressure, density, &
                      factor)
    end do
  end subroutine push_listed

  pure subroutine push_cells(step, listed, phase, u, v, w, pressure, density, factor)
    integer, intent(in) :: step(3)
    integer, contiguous, intent(in) :: listed(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(wp), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(wp), contiguous, intent(in) :: pressure(:), density(:)
    real(wp), value, intent(in) :: factor
    real(wp) :: found(lanes, 3)
    integer :: n, m, lane, count

    n = 1
    do while (n <= size(listed))
      !GCC$ unroll 1
      do lane = 1, lanes
        m = listed(n) + lane - 1
        found(lane, :) = [change(m, 1), change(m, step(2)), change(m, step(3))]
      end do
      count = listed_lanes(listed, n)
      if (phase(listed(n) - 1) == ghost_cell) u(listed(n) - 1) = u(listed(n) - 1) - change(listed(n) - 1, 1)
      do lane = 1, count
        m = listed(n) + lane - 1
        u(m) = u(m) - found(lane, 1)
        v(m) = v(m) - found(lane, 2)
        w(m) = w(m) - found(lane, 3)
      end do
      do lane = 1, merge(count, 0, min(phase(listed(n) - step(2)), phase(listed(n) - step(3))) == ghost_cell)
        m = listed(n) + lane - 1
        if (phase(m - step(2)) == ghost_cell) v(m - step(2)) = v(m - step(2)) - change(m - step(2), step(2))
        if (phase(m - step(3)) == ghost_cell) w(m - step(3)) = w(m - step(3)) - change(m - step(3), step(3))
      end do
      n = n + count
    end do

  contains

    pure real(wp) function change(cell, along)
      integer, value, intent(in) :: cell, along

      change = 2*factor*(pressure(cell + along) - pressure(cell))/(density(cell) + density(cell + along))
    end function change

  end subroutine push_cells

end module local_pressure
