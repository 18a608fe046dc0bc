!> The part of the Stefan flow in the momentum equation. See `stefan_flow`.
module stefan_momentum
  use blocks, only: lanes, listed_lanes, strides
  use kinds, only: wp
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: blow_momentum

contains

  !> Convects the velocity with the Stefan flow, in proportion to the gas's share of the mass.
  pure subroutine blow_momentum(cells, listed, distance, outflow, density, gas_density, courant, u, v, w)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: distance(:), outflow(:), density(:)
    real(wp), intent(in) :: gas_density, courant
    real(wp), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(wp), allocatable :: changes(:, :)
    integer :: stride(3), n, m, lane

    stride = strides(cells)
    allocate (changes(size(listed) + lanes, 3))
    n = 1
    do while (n <= size(listed))
      !GCC$ ivdep
      !GCC$ unroll 1
      do lane = 0, lanes - 1
        m = listed(n) + lane
        changes(n + lane, 1) = change(u, m, m + 1)
        changes(n + lane, 2) = change(v, m, m + stride(2))
        changes(n + lane, 3) = change(w, m, m + stride(3))
      end do
      n = n + listed_lanes(listed, n)
    end do
    do n = 1, size(listed)
      m = listed(n)
      u(m) = u(m) + changes(n, 1)
      v(m) = v(m) + changes(n, 2)
      w(m) = w(m) + changes(n, 3)
    end do

  contains

    !> Of the face between a `cell` and the `next`, if both are of gas.
    pure real(wp) function change(velocity, cell, next)
      real(wp), contiguous, intent(in) :: velocity(:)
      integer, value, intent(in) :: cell, next

      change = blown(velocity, cell, next, 1) + blown(velocity, cell, next, -1) &
               + blown(velocity, cell, next, stride(2)) + blown(velocity, cell, next, -stride(2)) &
               + blown(velocity, cell, next, stride(3)) + blown(velocity, cell, next, -stride(3))
      change = if_positive(max(distance(cell), distance(next)), 0.0_wp, &
                           -courant/4*min(2*gas_density/(density(cell) + density(next)), 1.0_wp)*change)
    end function change

    pure real(wp) function blown(velocity, cell, next, step)
      real(wp), contiguous, intent(in) :: velocity(:)
      integer, value, intent(in) :: cell, next, step

      blown = (velocity(cell + step) - velocity(cell))*(flow(cell, cell + step) + flow(next, next + step))
    end function blown

    !> The Stefan velocity from a cell to its neighbour, if that is of gas.
    pure real(wp) function flow(cell, neighbour)
      integer, value, intent(in) :: cell, neighbour
      real(wp) :: drop

      drop = distance(cell) - distance(neighbour)
      flow = if_positive(distance(neighbour), 0.0_wp, drop*if_positive(drop, outflow(cell), outflow(neighbour)))
    end function flow

  end subroutine blow_momentum

end module stefan_momentum
