!> The signed distance from the interface, in cells and positive in the liquid. Cut cells take it from their
!> surfaces, and the rest of the band from |grad(distance)| = 1.
module distance_function
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: neighbour_steps, next_axis, row_start, strides
  use cut_cells, only: surface_distance
  use distances, only: is_cut, reach, rim, trace
  use heights, only: reconstruct
  implicit none (type, external)
  private
  public :: seed_distance, spread_distance

  !> A cell with less than this of one phase may be a speck far from the interface, and gives no distance.
  real(real64), parameter :: faint = 1.0e-4_real64

contains

  !> Sets the phase, and the distance of the cells on the interface. Only the liquid's `spans` can have changed.
  pure subroutine seed_distance(cells, fraction, spans, distance, phase, wet)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: fraction(:)
    integer, contiguous, intent(in) :: spans(:, :, :)
    real(real64), contiguous, intent(inout) :: distance(:)
    integer(int8), contiguous, intent(inout) :: phase(:), wet(:, :)
    real(real64) :: jump
    integer :: stride(3), steps(6), j, k, m, row

    stride = strides(cells)
    steps = neighbour_steps(cells)
    do k = 1, cells(3)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        do m = row + spans(1, j, k), row + spans(2, j, k)
          distance(m) = merge(reach, -reach, fraction(m) > 0.5_real64)
          phase(m) = merge(1_int8, 0_int8, fraction(m) > 0.5_real64)
        end do
        wet(j, k) = 0
        do m = row + spans(1, j, k), row + spans(2, j, k)
          jump = max(abs(fraction(m + steps(1)) - fraction(m)), abs(fraction(m + steps(2)) - fraction(m)), &
                     abs(fraction(m + steps(3)) - fraction(m)), abs(fraction(m + steps(4)) - fraction(m)), &
                     abs(fraction(m + steps(5)) - fraction(m)), abs(fraction(m + steps(6)) - fraction(m)))
          if (min(fraction(m), 1 - fraction(m)) > faint) then
            distance(m) = sign(max(abs(surface_distance(reconstruct(fraction, m, stride))), tiny(jump)), distance(m))
          else if (jump >= 1 - 2*faint) then
            distance(m) = sign(0.5_real64, distance(m))
          else if (is_cut(fraction(m))) then
            distance(m) = sign(rim, distance(m))
          end if
          if (fraction(m) > trace .or. jump >= 1 - 2*faint) wet(j, k) = 1
        end do
      end do
    end do
  end subroutine seed_distance

  !> One Jacobi sweep of Godunov's scheme. A difference is of second order once both upwind cells are known.
  pure subroutine spread_distance(cells, listed, distance)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: distance(:)
    ! Round-off must not choose between the two sides of a ridge.
    real(real64), parameter :: tie = 1.0e-8_real64
    real(real64), allocatable :: values(:)
    real(real64) :: sense, origin(3), weight(3), second, found, total, mean
    integer :: stride(3), n, m, axis, step

    stride = strides(cells)
    allocate (values(size(listed)))
    do n = 1, size(listed)
      m = listed(n)
      sense = sign(1.0_real64, distance(m))
      origin = rim
      weight = 0
      do axis = 1, 3, next_axis(cells)
        step = merge(stride(axis), -stride(axis), sense*(distance(m - stride(axis)) - distance(m + stride(axis))) > tie)
        if (abs(distance(m + step)) >= rim - tie) cycle
        origin(axis) = sense*distance(m + step)
        weight(axis) = 1
        second = sense*distance(m + 2*step)
        if (abs(second) >= rim - tie) cycle
        origin(axis) = origin(axis) + min(max(origin(axis) - second, -0.3_real64), 1.0_real64)/3
        weight(axis) = 2.25_real64
      end do
      ! sum(weight max(found - origin, 0)^2) = 1. The highest origin drops out while the solution lies below it.
      found = rim
      do while (any(weight > 0))
        total = sum(weight)
        mean = sum(weight*origin)/total
        found = mean + sqrt(max(1 - sum(weight*(origin - mean)**2), 0.0_real64)/total)
        axis = maxloc(origin, dim=1, mask=weight > 0)
        if (.not. found < origin(axis)) exit
        weight(axis) = 0
      end do
      values(n) = sense*min(max(found, 0.5_real64), rim)
    end do
    do n = 1, size(listed)
      distance(listed(n)) = values(n)
    end do
  end subroutine spread_distance

end module distance_function
