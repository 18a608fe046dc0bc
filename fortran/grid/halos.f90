!> Ghost cells that a rank can fill by itself: periodic, mirrored and sheared.
module halos
  use, intrinsic :: iso_fortran_env, only: int8, int64
  use blocks, only: ghosts, strides
  use row_shifts, only: fourier_shift, polynomial_shift, shift_by, shift_row
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: fill_sides, shift_ghost_planes, list_near_sides

  ! How a side is filled. With 0 it is left to the neighbouring rank.
  integer, parameter :: periodic = 1, even = 2, odd = 3, closed_face = 4, open_face = 5, extrapolated_face = 6
  ! Any other method of shifting is the number of points to interpolate through.
  integer, parameter :: fourier = 0
  !> Fewer ghost cells than this are filled before other threads could start.
  integer, parameter :: least_shared = 4096

contains

  !> Fills `depth` ghost layers, axis by axis, so that edges and corners follow.
  !> `odd` and `closed_face` mirror about the side's value. Layer 0 takes part early, as it holds the lower
  !> outflow faces. Along x only the `rows` marked 1 are filled, and `rows` of one element stand for all.
  subroutine fill_sides(field, sides, depth, values, rows)
    real(wp), contiguous, intent(inout) :: field(1 - ghosts:, 1 - ghosts:, 1 - ghosts:)
    integer, intent(in) :: sides(2, 3), depth
    real(wp), intent(in) :: values(2, 3)
    integer(int8), contiguous, intent(in) :: rows(1 - ghosts:, 1 - ghosts:)
    integer :: cells(3), ghost(2*(ghosts + 1), 3), source(2*(ghosts + 1), 3), layers(3), axis, j, k, n
    real(wp) :: factor(2*(ghosts + 1), 3), constant(2*(ghosts + 1), 3), value

    cells = shape(field) - 2*ghosts
    do axis = 1, 3
      call list_layers(axis)
    end do
    if (layers(1) + layers(2) > 0) then
      !$omp parallel do private(value) if (cells(3)*(layers(1)*cells(2) + layers(2)*cells(1)) > least_shared)
      do k = 0, cells(3)
        do n = 1, merge(layers(1), 0, size(rows) == 1)
          do j = 0, cells(2)
            field(ghost(n, 1), j, k) = constant(n, 1) + factor(n, 1)*field(source(n, 1), j, k)
          end do
        end do
        do j = 0, merge(cells(2), -1, layers(1) > 0 .and. size(rows) > 1)
          if (rows(j, k) == 0) cycle
          do n = 1, layers(1)
            ! Writing a zero over a zero would take memory from a sparse field.
            value = constant(n, 1) + factor(n, 1)*field(source(n, 1), j, k)
            if (.not. abs(value) + abs(field(ghost(n, 1), j, k)) <= 0) field(ghost(n, 1), j, k) = value
          end do
        end do
        do n = 1, layers(2)
          call copy(size(field, 1), constant(n, 2), factor(n, 2), field(:, source(n, 2), k), field(:, ghost(n, 2), k))
        end do
      end do
    end if
    !$omp parallel do if (layers(3)*cells(1)*cells(2) > 8*least_shared)
    do j = 1 - ghosts, cells(2) + ghosts
      do n = 1, layers(3)
        call copy(size(field, 1), constant(n, 3), factor(n, 3), field(:, j, source(n, 3)), field(:, j, ghost(n, 3)))
      end do
    end do

  contains

    !> Every rule is a list of layers with ghost = constant + factor*source.
    subroutine list_layers(axis)
      integer, intent(in) :: axis
      integer :: side, outward, last, face, layer

      layers(axis) = 0
      do side = 1, 2
        outward = 2*side - 3
        last = merge(1, cells(axis), side == 1)
        face = merge(0, cells(axis), side == 1)
        if (sides(side, axis) == closed_face) call add(axis, face, face - outward, 0, values(side, axis))
        if (sides(side, axis) == extrapolated_face) call add(axis, face, face - outward, 1, 0.0_wp)
        do layer = 1, depth
          select case (sides(side, axis))
          case (periodic)
            call add(axis, last + outward*layer, last + outward*(layer - cells(axis)), 1, 0.0_wp)
          case (even)
            call add(axis, last + outward*layer, last - outward*(layer - 1), 1, 0.0_wp)
          case (odd)
            call add(axis, last + outward*layer, last - outward*(layer - 1), -1, 2*values(side, axis))
          case (closed_face)
            call add(axis, face + outward*layer, face - outward*layer, -1, 2*values(side, axis))
          case (open_face, extrapolated_face)
            call add(axis, face + outward*layer, face, 1, 0.0_wp)
          case default
            exit
          end select
        end do
      end do
    end subroutine list_layers

    subroutine add(axis, to, from, times, plus)
      integer, intent(in) :: axis, to, from, times
      real(wp), intent(in) :: plus

      if (to < 1 - ghosts) return
      layers(axis) = layers(axis) + 1
      ghost(layers(axis), axis) = to
      source(layers(axis), axis) = from
      factor(layers(axis), axis) = times
      constant(layers(axis), axis) = plus
    end subroutine add

  end subroutine fill_sides

  !> Separate arguments tell the compiler that the two layers do not overlap.
  pure subroutine copy(length, constant, factor, source, ghost)
    integer, intent(in) :: length
    real(wp), intent(in) :: constant, factor, source(length)
    real(wp), intent(out) :: ghost(length)

    ghost = constant + factor*source
  end subroutine copy

  !> Turns periodic ghost planes into shear-periodic ones: g(i, j, k + nz) = g(i - offset, j, k).
  !> The Fourier shift leaves the `linear_rows` to linear interpolation.
  subroutine shift_ghost_planes(field, lower, upper, depth, offset, method, linear_rows, plans)
    real(wp), contiguous, intent(inout) :: field(1 - ghosts:, 1 - ghosts:, 1 - ghosts:)
    logical, intent(in) :: lower, upper
    integer, intent(in) :: depth, method
    real(wp), intent(in) :: offset
    integer(int8), contiguous, intent(in) :: linear_rows(1 - ghosts:)
    integer(int64), intent(in) :: plans(2)
    integer :: cells(3), layer, side

    cells = shape(field) - 2*ghosts
    !$omp parallel do collapse(2) if (depth*cells(1)*cells(2) > least_shared)
    do layer = 1, depth
      do side = 1, 2
        if (side == 1 .and. lower) call shift_plane(field(:, :, 1 - layer), -offset)
        if (side == 2 .and. upper) call shift_plane(field(:, :, cells(3) + layer), offset)
      end do
    end do

  contains

    subroutine shift_plane(plane, displacement)
      real(wp), contiguous, intent(inout) :: plane(1 - ghosts:, 1 - ghosts:)
      real(wp), intent(in) :: displacement
      type(fourier_shift) :: spectral
      type(polynomial_shift) :: polynomial
      real(wp), allocatable :: unshifted(:, :)
      integer :: j, nx

      nx = cells(1)
      polynomial = shift_by(displacement, max(method, 2))
      if (method == fourier) then
        if (any(linear_rows == 1)) unshifted = plane(1:nx, :)
        call spectral%start(plans, nx)
        call spectral%aim(displacement, reversible=.true.)
        ! Rows are shifted in pairs. A ghost row, which may be out of date, must not lend its round-off to another.
        call spectral%apply_to_plane(plane(:, 1:cells(2)), ghosts + 1, ghosts + nx)
        do j = 1, depth
          call spectral%apply(plane(1:nx, 1 - j), plane(1:nx, cells(2) + j))
        end do
        call spectral%finish()
      end if
      do j = 1 - depth, cells(2) + depth
        if (method == fourier .and. linear_rows(j) == 1) plane(1:nx, j) = unshifted(:, j + ghosts)
        if (method /= fourier .or. linear_rows(j) == 1) call shift_row(polynomial, plane(1:nx, j))
        plane(1 - ghosts:0, j) = plane(nx + 1 - ghosts:nx, j)
        plane(nx + 1:, j) = plane(1:ghosts, j)
      end do
    end subroutine shift_plane

  end subroutine shift_ghost_planes

  !> The `count` cells of a sorted list that lie in the block's outermost layers, one more than there are ghosts.
  pure subroutine list_near_sides(cells, listed, chosen, count)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    integer, contiguous, intent(inout) :: chosen(:)
    integer, intent(out) :: count
    integer :: stride(3), place(2), n, row, inner

    stride = strides(cells)
    count = 0
    row = -stride(2)
    inner = 0
    do n = 1, size(listed)
      if (listed(n) > row + stride(2)) then
        row = (listed(n) - 1)/stride(2)*stride(2)
        place = [modulo(row, stride(3))/stride(2), row/stride(3)] - ghosts
        inner = merge(cells(1) - 2*ghosts - 2, 0, all(place > ghosts .and. place < cells(2:) - ghosts - 1))
      end if
      chosen(count + 1) = listed(n)
      count = count + merge(0, 1, listed(n) - row > 2*ghosts + 1 .and. listed(n) - row <= 2*ghosts + 1 + inner)
    end do
  end subroutine list_near_sides

end module halos
