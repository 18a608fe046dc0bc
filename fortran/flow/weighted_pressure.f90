!> The passes over the whole block of the projection with a variable density.
module weighted_pressure
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: next_axis, row_start, strides
  use row_shifts, only: interpolated_shift
  implicit none (type, external)
  private
  public :: guess_pressure, push_velocity, measure_split, measure_listed_split, sum_products, combine_steps

contains

  !> Turns `earlier` into the extrapolated pressure, and maps both to the new shear offset.
  !> Plane k moves by `displacements(k)` cells.
  pure subroutine guess_pressure(cells, pressure, earlier, slope, displacements)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: pressure(:), earlier(:)
    real(real64), intent(in) :: slope
    real(real64), contiguous, intent(in) :: displacements(:)
    real(real64) :: work(cells(1) + 5)
    integer :: j, k, first, last

    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        earlier(first:last) = pressure(first:last) + slope*(pressure(first:last) - earlier(first:last))
        if (abs(displacements(k)) <= 0) cycle
        call interpolated_shift(pressure(first:last), displacements(k), 6, work)
        call interpolated_shift(earlier(first:last), displacements(k), 6, work)
      end do
    end do
  end subroutine guess_pressure

  !> u -= factor (difference(pressure) + hydrostatic)/rho, from face 0 on, which an outflow side keeps.
  !> `hydrostatic` is the difference across a cell of an ambient pressure that is left out of p.
  pure subroutine push_velocity(cells, u, v, w, pressure, density, hydrostatic, factor)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(real64), contiguous, intent(in) :: pressure(:), density(:)
    real(real64), intent(in) :: hydrostatic(3), factor
    integer :: stride(3), j, k, row

    stride = strides(cells)
    do k = 0, cells(3)
      do j = next_axis(cells) - 1, cells(2)
        row = row_start(cells, j, k)
        call push(u, 1)
        if (next_axis(cells) == 1) call push(v, 2)
        call push(w, 3)
      end do
    end do

  contains

    pure subroutine push(velocity, axis)
      real(real64), contiguous, intent(inout) :: velocity(:)
      integer, intent(in) :: axis
      integer :: m, step

      step = stride(axis)
      do m = row, row + cells(1)
        velocity(m) = velocity(m) - 2*factor*(pressure(m + step) - pressure(m) + hydrostatic(axis)) &
                      /(density(m) + density(m + step))
      end do
    end subroutine push

  end subroutine push_velocity

  !> Two squared energy norms: of the error made by applying `increment` with the `reference` density in place of
  !> the true one, and of the whole pressure's acceleration.
  pure subroutine measure_split(cells, increment, pressure, density, reference, sums)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: increment(:), pressure(:), density(:)
    real(real64), intent(in) :: reference
    real(real64), intent(out) :: sums(2)
    real(real64) :: errors(cells(1)), sizes(cells(1))
    integer :: stride(3), i, j, k, m, axis, step

    stride = strides(cells)
    errors = 0
    sizes = 0
    do k = 1, cells(3)
      do j = 1, cells(2)
        do axis = 1, 3, next_axis(cells)
          step = stride(axis)
          m = row_start(cells, j, k)
          do i = 1, cells(1)
            call add_split(increment(m + i + step) - increment(m + i), pressure(m + i + step) - pressure(m + i), &
                           (density(m + i) + density(m + i + step))/(2*reference), errors(i), sizes(i))
          end do
        end do
      end do
    end do
    sums = [sum(errors), sum(sizes)]/reference
  end subroutine measure_split

  !> The same over the upper faces of the listed cells.
  pure subroutine measure_listed_split(cells, listed, increment, pressure, density, reference, sums)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: increment(:), pressure(:), density(:)
    real(real64), intent(in) :: reference
    real(real64), intent(out) :: sums(2)
    real(real64) :: errors(3), sizes(3)
    integer :: stride(3), n, m

    stride = strides(cells)
    errors = 0
    sizes = 0
    do n = 1, size(listed)
      m = listed(n)
      call add_split(increment(m + stride) - increment(m), pressure(m + stride) - pressure(m), &
                     (density(m) + density(m + stride))/(2*reference), errors, sizes)
    end do
    sums = [sum(errors), sum(sizes)]/reference
  end subroutine measure_listed_split

  !> A face lighter than the reference is held by its neighbours, so its error is bounded by theirs.
  elemental subroutine add_split(increment, pressure, ratio, error, magnitude)
    real(real64), value :: increment, pressure, ratio
    real(real64), intent(inout) :: error, magnitude
    real(real64) :: weight

    weight = 1/max(ratio, 1.0_real64)
    error = error + weight*((1 - ratio)*increment)**2
    magnitude = magnitude + weight*(pressure + increment)**2
  end subroutine add_split

  !> For two pressure steps a and b and the matrix A = -div(grad/rho): a.A a, a.A b, b.A b, and the products of a and b
  !> with spacing (expansion - div(u)). `shares` are those of the first and last faces along each axis.
  pure subroutine sum_products(cells, u, v, w, expansion, spacing, density, shares, a, b, sums)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: u(:), v(:), w(:), expansion(:), density(:), a(:), b(:)
    real(real64), intent(in) :: spacing, shares(2, 3)
    real(real64), intent(out) :: sums(5)
    real(real64) :: columns(0:cells(1), 5), along_x(0:cells(1)), across(0:cells(1)), inflow(cells(1))
    integer :: stride(3), nx, j, k, row

    stride = strides(cells)
    nx = cells(1)
    columns = 0
    along_x = 1
    along_x([0, nx]) = shares(:, 1)
    across = 1
    across(0) = 0
    do k = 0, cells(3)
      do j = 0, cells(2)
        row = row_start(cells, j, k)
        if (k > 0 .and. next_axis(cells) == 1) call add_faces(stride(2), across, share(j, 2), columns)
        if (j > 0) call add_faces(stride(3), across, share(k, 3), columns)
        if (j == 0 .or. k == 0) cycle
        call add_faces(1, along_x, 1.0_real64, columns)
        inflow = (u(row:row + nx - 1) - u(row + 1:row + nx)) &
                 + (v(row + 1 - stride(2):row + nx - stride(2)) - v(row + 1:row + nx)) &
                 + (w(row + 1 - stride(3):row + nx - stride(3)) - w(row + 1:row + nx))
        if (size(expansion) > 1) inflow = inflow + spacing*expansion(row + 1:row + nx)
        columns(1:, 4) = columns(1:, 4) + inflow*a(row + 1:row + nx)
        columns(1:, 5) = columns(1:, 5) + inflow*b(row + 1:row + nx)
      end do
    end do
    sums = sum(columns, dim=1)

  contains

    pure real(real64) function share(face, axis)
      integer, intent(in) :: face, axis

      share = merge(shares(1, axis), merge(shares(2, axis), 1.0_real64, face == cells(axis)), face == 0)
    end function share

    pure subroutine add_faces(step, parts, row_share, columns)
      integer, intent(in) :: step
      real(real64), intent(in) :: parts(0:nx), row_share
      real(real64), intent(inout) :: columns(0:nx, 5)
      real(real64) :: weight, rise_a, rise_b
      integer :: i, m

      if (row_share <= 0) return
      do i = 0, nx
        m = row + i
        weight = 2*row_share*parts(i)/(density(m) + density(m + step))
        rise_a = a(m + step) - a(m)
        rise_b = b(m + step) - b(m)
        columns(i, 1) = columns(i, 1) + weight*rise_a**2
        columns(i, 2) = columns(i, 2) + weight*rise_a*rise_b
        columns(i, 3) = columns(i, 3) + weight*rise_b**2
      end do
    end subroutine add_faces

  end subroutine sum_products

  !> Replaces the step `last` by the correction first last + second earlier, and `earlier` by the corrected step,
  !> which is added to the pressure. Ghost cells follow.
  pure subroutine combine_steps(first, second, last, earlier, pressure)
    real(real64), intent(in) :: first, second
    real(real64), contiguous, intent(inout) :: last(:), earlier(:), pressure(:)
    real(real64) :: correction
    integer :: m

    do m = 1, size(last)
      correction = first*last(m) + merge(second*earlier(m), 0.0_real64, abs(second) > 0)
      earlier(m) = last(m) + correction
      pressure(m) = pressure(m) + earlier(m)
      last(m) = correction
    end do
  end subroutine combine_steps

end module weighted_pressure
