!> The passes over the whole block of the projection with a variable density.
module weighted_pressure
  use blocks, only: next_axis, row_start, strides
  use row_shifts, only: interpolated_shift
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: guess_pressure, push_velocity, measure_split, measure_listed_split, sum_products, combine_steps
  public :: add_step

contains

  !> Extrapolates the `pressure`, keeps the present one as the `earlier`, and maps both to the new shear offset.
  !> Plane k moves by `displacements(k)` cells.
  pure subroutine guess_pressure(cells, pressure, earlier, slope, displacements)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(inout) :: pressure(:), earlier(:)
    real(wp), intent(in) :: slope
    real(wp), contiguous, intent(in) :: displacements(:)
    real(wp) :: work(cells(1) + 5)
    integer :: j, k, first, last

    do k = 1, cells(3)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        work(:cells(1)) = pressure(first:last)
        pressure(first:last) = pressure(first:last) + slope*(pressure(first:last) - earlier(first:last))
        earlier(first:last) = work(:cells(1))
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
    real(wp), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(wp), contiguous, intent(in) :: pressure(:), density(:)
    real(wp), intent(in) :: hydrostatic(3), factor
    real(wp) :: along_y
    integer :: stride(3), j, k, m

    stride = strides(cells)
    along_y = factor*(2 - next_axis(cells))
    do k = 0, cells(3)
      do j = next_axis(cells) - 1, cells(2)
        !GCC$ ivdep
        do m = row_start(cells, j, k), row_start(cells, j, k) + cells(1)
          u(m) = u(m) - factor*slope(m, 1)
          v(m) = v(m) - along_y*slope(m, 2)
          w(m) = w(m) - factor*slope(m, 3)
        end do
      end do
    end do

  contains

    pure real(wp) function slope(m, axis)
      integer, value, intent(in) :: m, axis

      slope = 2*(pressure(m + stride(axis)) - pressure(m) + hydrostatic(axis))/(density(m) + density(m + stride(axis)))
    end function slope

  end subroutine push_velocity

  !> Two squared energy norms: of the error made by applying `increment` with the `reference` density in place of
  !> the true one, and of the whole pressure's acceleration.
  pure subroutine measure_split(cells, increment, pressure, density, reference, sums)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: increment(:), pressure(:), density(:)
    real(wp), intent(in) :: reference
    real(wp), intent(out) :: sums(2)
    real(wp) :: error, magnitude
    integer :: steps(3), j, k, m, axis

    steps = strides(cells)*[1, 2 - next_axis(cells), 1]
    sums = 0
    do k = 1, cells(3)
      do j = 1, cells(2)
        error = 0
        magnitude = 0
        !$omp simd reduction(+: error, magnitude)
        do m = row_start(cells, j, k) + 1, row_start(cells, j, k) + cells(1)
          !GCC$ unroll 3
          do axis = 1, 3
            call add_split(increment(m + steps(axis)) - increment(m), pressure(m + steps(axis)) - pressure(m), &
                           (density(m) + density(m + steps(axis)))*(0.5_wp/reference), error, magnitude)
          end do
        end do
        sums = sums + [error, magnitude]/reference
      end do
    end do
  end subroutine measure_split

  !> The same over the upper faces of the listed cells.
  pure subroutine measure_listed_split(cells, listed, increment, pressure, density, reference, sums)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: increment(:), pressure(:), density(:)
    real(wp), intent(in) :: reference
    real(wp), intent(out) :: sums(2)
    real(wp) :: error, magnitude
    integer :: stride(3), n, m, axis, next

    stride = strides(cells)
    error = 0
    magnitude = 0
    do n = 1, size(listed)
      m = listed(n)
      do axis = 1, 3
        next = m + stride(axis)
        call add_split(increment(next) - increment(m), pressure(next) - pressure(m), &
                       (density(m) + density(next))*(0.5_wp/reference), error, magnitude)
      end do
    end do
    sums = [error, magnitude]/reference
  end subroutine measure_listed_split

  !> A face lighter than the reference is held by its neighbours, so its error is bounded by theirs.
  pure subroutine add_split(increment, pressure, ratio, error, magnitude)
    real(wp), value :: increment, pressure, ratio
    real(wp), intent(inout) :: error, magnitude
    real(wp) :: weight

    weight = 1/max(ratio, 1.0_wp)
    error = error + weight*((1 - ratio)*increment)**2
    magnitude = magnitude + weight*(pressure + increment)**2
  end subroutine add_split

  !> For two pressure steps a and b and the matrix A = -div(grad/rho): a.A a, a.A b, b.A b, and the products of a and b
  !> with spacing (expansion - div(u)). `shares` are those of the first and last faces along each axis.
  pure subroutine sum_products(cells, u, v, w, expansion, spacing, density, shares, a, b, sums)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:), expansion(:), density(:), a(:), b(:)
    real(wp), intent(in) :: spacing, shares(2, 3)
    real(wp), intent(out) :: sums(5)
    real(wp) :: x, y, z, own, mixed, other, along_a, along_b, inflow
    integer :: stride(3), j, k, m, row

    stride = strides(cells)
    sums = 0
    do k = 0, cells(3)
      do j = next_axis(cells) - 1, cells(2)
        row = row_start(cells, j, k)
        ! Only the faces that count are read, as the other ghost cells may be out of date.
        if (j == 0 .and. k == 0) cycle
        x = merge(1, 0, j > 0 .and. k > 0)
        y = merge(share(j, 2), 0.0_wp, k > 0 .and. next_axis(cells) == 1)
        z = merge(share(k, 3), 0.0_wp, j > 0)
        own = 0
        mixed = 0
        other = 0
        along_a = 0
        along_b = 0
        !$omp simd reduction(+: own, mixed, other, along_a, along_b)
        do m = row + 1, row + cells(1)
          call add_face(m, nint(x), x, own, mixed, other)
          call add_face(m, merge(stride(2), 0, y > 0), y, own, mixed, other)
          call add_face(m, merge(stride(3), 0, z > 0), z, own, mixed, other)
          inflow = (u(m - 1) - u(m)) + (v(m - stride(2)) - v(m)) + (w(m - stride(3)) - w(m)) + spacing*expansion(m)
          along_a = along_a + inflow*a(m)
          along_b = along_b + inflow*b(m)
        end do
        sums = sums + [2*own, 2*mixed, 2*other, merge([along_a, along_b], 0.0_wp, x > 0)] &
               + on_side(row, x*shares(1, 1)) + on_side(row + cells(1), x*(shares(2, 1) - 1))
      end do
    end do

  contains

    pure real(wp) function share(face, axis)
      integer, intent(in) :: face, axis

      share = merge(shares(1, axis), merge(shares(2, axis), 1.0_wp, face == cells(axis)), face == 0)
    end function share

    !> What a `part` of the face across x adds.
    pure function on_side(m, part) result(added)
      integer, intent(in) :: m
      real(wp), intent(in) :: part
      real(wp) :: added(5)

      added = 0
      if (abs(part) > 0) call add_face(m, 1, 2*part, added(1), added(2), added(3))
    end function on_side

    pure subroutine add_face(m, step, part, own, mixed, other)
      integer, value, intent(in) :: m, step
      real(wp), value, intent(in) :: part
      real(wp), intent(inout) :: own, mixed, other
      real(wp) :: weight, rise_a, rise_b

      weight = part/(density(m) + density(m + step))
      rise_a = a(m + step) - a(m)
      own = own + weight*rise_a**2
      rise_b = b(m + step) - b(m)
      mixed = mixed + weight*rise_a*rise_b
      other = other + weight*rise_b**2
    end subroutine add_face

  end subroutine sum_products

  !> Replaces the step `last` by the correction first last + second earlier, and `earlier` by the corrected step,
  !> which is added to the pressure. Ghost cells follow.
  pure subroutine combine_steps(first, second, last, earlier, pressure)
    real(wp), intent(in) :: first, second
    real(wp), contiguous, intent(inout) :: last(:), earlier(:), pressure(:)
    real(wp) :: correction
    integer :: m

    do m = 1, size(last)
      correction = first*last(m) + second*earlier(m)
      earlier(m) = last(m) + correction
      pressure(m) = pressure(m) + earlier(m)
      last(m) = correction
    end do
  end subroutine combine_steps

  pure subroutine add_step(factor, step, pressure)
    real(wp), intent(in) :: factor
    real(wp), contiguous, intent(in) :: step(:)
    real(wp), contiguous, intent(inout) :: pressure(:)

    pressure = pressure + factor*step
  end subroutine add_step

end module weighted_pressure
