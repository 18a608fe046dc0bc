!> The passes over the whole block of the projection with a variable density.
module weighted_pressure
  use blocks, only: batch, chunk, next_axis, row_start, strides
  use caches, only: prefetch_cells
  use row_shifts, only: polynomial_shift, shift_by, shift_row
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: guess_pressure, push_velocity, measure_split, measure_listed_split, sum_products, combine_steps
  public :: add_step

contains

  !> Extrapolates the `pressure`, keeps the present one as the `earlier`, and maps both to the new shear offset.
  !> Plane k moves by `displacements(k)` cells.
  subroutine guess_pressure(cells, pressure, earlier, slope, displacements)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(inout) :: pressure(:), earlier(:)
    real(wp), intent(in) :: slope
    real(wp), contiguous, intent(in) :: displacements(:)
    type(polynomial_shift) :: shift
    real(wp) :: present
    integer :: j, k, m, first, last

    !$omp parallel do private(shift, present, first, last) firstprivate(slope)
    do k = 1, cells(3)
      shift = shift_by(displacements(k), 6)
      do j = 1, cells(2)
        first = row_start(cells, j, k) + 1
        last = first + cells(1) - 1
        !GCC$ ivdep
        do m = first, last
          present = pressure(m)
          pressure(m) = present + slope*(present - earlier(m))
          earlier(m) = present
        end do
        if (abs(displacements(k)) <= 0) cycle
        call shift_row(shift, pressure(first:last))
        call shift_row(shift, earlier(first:last))
      end do
    end do
  end subroutine guess_pressure

  !> u -= factor (difference(pressure) + hydrostatic)/rho, from face 0 on, which an outflow side keeps.
  !> `hydrostatic` is the difference across a cell of an ambient pressure that is left out of p.
  subroutine push_velocity(cells, u, v, w, pressure, density, hydrostatic, factor)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(inout) :: u(:), v(:), w(:)
    real(wp), contiguous, intent(in) :: pressure(:), density(:)
    real(wp), intent(in) :: hydrostatic(3), factor
    integer :: step(3), j, k, m

    step = strides(cells)
    !$omp parallel do firstprivate(step, hydrostatic, factor)
    do k = 0, cells(3)
      do j = next_axis(cells) - 1, cells(2)
        !GCC$ ivdep
        do m = row_start(cells, j, k), row_start(cells, j, k) + cells(1)
          u(m) = u(m) - factor*slope(m, 1, hydrostatic(1), pressure, density)
          if (next_axis(cells) == 1) v(m) = v(m) - factor*slope(m, step(2), hydrostatic(2), pressure, density)
          w(m) = w(m) - factor*slope(m, step(3), hydrostatic(3), pressure, density)
        end do
      end do
    end do
  end subroutine push_velocity

  pure real(wp) function slope(m, step, hydrostatic, pressure, density)
    integer, value, intent(in) :: m, step
    real(wp), value, intent(in) :: hydrostatic
    real(wp), contiguous, intent(in) :: pressure(:), density(:)

    slope = 2*(pressure(m + step) - pressure(m) + hydrostatic)/(density(m) + density(m + step))
  end function slope

  !> Two squared energy norms: of the error made by applying `increment` with the `reference` density in place of
  !> the true one, and of the whole pressure's acceleration.
  subroutine measure_split(cells, increment, pressure, density, reference, sums)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: increment(:), pressure(:), density(:)
    real(wp), intent(in) :: reference
    real(wp), intent(out) :: sums(2)
    real(wp) :: by_plane(2, cells(3))
    integer :: j, k

    by_plane = 0
    !$omp parallel do
    do k = 1, cells(3)
      do j = 1, cells(2)
        by_plane(:, k) = by_plane(:, k) + split_in_row(cells, row_start(cells, j, k), increment, pressure, density, &
                                                       reference)
      end do
    end do
    sums = sum(by_plane, dim=2)/reference
  end subroutine measure_split

  !> A cell's density stands for those of its upper faces.
  pure function split_in_row(cells, row, increment, pressure, density, reference) result(sums)
    integer, intent(in) :: cells(3), row
    real(wp), contiguous, intent(in) :: increment(:), pressure(:), density(:)
    real(wp), value, intent(in) :: reference
    real(wp) :: sums(2), error, magnitude, x, y, z
    integer :: step(3), m

    step = strides(cells)*[1, 2 - next_axis(cells), 1]
    error = 0
    magnitude = 0
    !$omp simd reduction(+: error, magnitude)
    do m = row + 1, row + cells(1)
      x = increment(m + 1) - increment(m)
      y = increment(m + step(2)) - increment(m)
      z = increment(m + step(3)) - increment(m)
      call add_split(density(m)*(1/reference), x**2 + y**2 + z**2, &
                     (pressure(m + 1) - pressure(m) + x)**2 + (pressure(m + step(2)) - pressure(m) + y)**2 &
                     + (pressure(m + step(3)) - pressure(m) + z)**2, error, magnitude)
    end do
    sums = [error, magnitude]
  end function split_in_row

  !> The same over the upper faces of the listed cells, each with its own density.
  subroutine measure_listed_split(cells, listed, increment, pressure, density, reference, sums)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: increment(:), pressure(:), density(:)
    real(wp), intent(in) :: reference
    real(wp), intent(out) :: sums(2)
    real(wp) :: by_chunk(2, 0:(size(listed) - 1)/chunk), error, magnitude
    integer :: step(3), first, n, axis

    step = strides(cells)*[1, 2 - next_axis(cells), 1]
    by_chunk = 0
    !$omp parallel do private(error, magnitude) firstprivate(step, reference)
    do first = 1, size(listed), chunk
      error = 0
      magnitude = 0
      do n = first, min(first + chunk - 1, size(listed))
        if (modulo(n, batch) == 1) call prefetch_cells(listed, n, step(3), increment, pressure, density)
        !GCC$ unroll 3
        do axis = 1, 3
          associate (m => listed(n), next => listed(n) + step(axis))
            call add_split((density(m) + density(next))*(0.5_wp/reference), (increment(next) - increment(m))**2, &
                           (pressure(next) - pressure(m) + (increment(next) - increment(m)))**2, error, magnitude)
          end associate
        end do
      end do
      by_chunk(:, first/chunk) = [error, magnitude]
    end do
    sums = sum(by_chunk, dim=2)/reference
  end subroutine measure_listed_split

  !> For faces whose density is `mass` times the reference, with these squared differences. A face lighter than the
  !> reference is held by its neighbours, so its error is bounded by theirs.
  pure subroutine add_split(mass, increments, pressures, error, magnitude)
    real(wp), value, intent(in) :: mass, increments, pressures
    real(wp), intent(inout) :: error, magnitude
    real(wp) :: weight

    weight = 1/max(mass, 1.0_wp)
    error = error + weight*(1 - mass)**2*increments
    magnitude = magnitude + weight*pressures
  end subroutine add_split

  !> For two pressure steps a and b and the matrix A = -div(grad/rho): a.A a, a.A b, b.A b, and the products of a and b
  !> with spacing (expansion - div(u)) - surplus. `shares` are those of the first and last faces along each axis.
  subroutine sum_products(cells, u, v, w, expansion, spacing, surplus, density, shares, a, b, sums)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:), expansion(:), density(:), a(:), b(:)
    real(wp), intent(in) :: spacing, surplus, shares(2, 3)
    real(wp), intent(out) :: sums(5)
    real(wp) :: by_plane(5, 0:cells(3))
    integer :: step(3), j, k, row

    step = strides(cells)
    by_plane = 0
    !$omp parallel do private(row)
    do k = 0, cells(3)
      do j = next_axis(cells) - 1, cells(2)
        row = row_start(cells, j, k)
        ! Only the faces that count are read, as the other ghost cells may be out of date.
        associate (faces => by_plane(:3, k), first => row + 1, last => row + cells(1))
          if (k > 0 .and. cells(2) > 1) faces = faces + share(j, 2)*over_faces(first, last, step(2), density, a, b)
          if (j > 0) faces = faces + share(k, 3)*over_faces(first, last, step(3), density, a, b)
          if (min(j, k) == 0) cycle
          faces = faces + over_faces(first, last - 1, 1, density, a, b) &
                  + shares(2, 1)*over_faces(last, last, 1, density, a, b)
          if (shares(1, 1) > 0) faces = faces + shares(1, 1)*over_faces(row, row, 1, density, a, b)
          by_plane(4:, k) = by_plane(4:, k) + over_cells(first, last, step, u, v, w, expansion, spacing, surplus, a, b)
        end associate
      end do
    end do
    sums = sum(by_plane, dim=2)

  contains

    pure real(wp) function share(face, axis)
      integer, intent(in) :: face, axis

      share = merge(shares(1, axis), merge(shares(2, axis), 1.0_wp, face == cells(axis)), face == 0)
    end function share

  end subroutine sum_products

  pure function over_faces(first, last, step, density, a, b) result(sums)
    integer, value, intent(in) :: first, last, step
    real(wp), contiguous, intent(in) :: density(:), a(:), b(:)
    real(wp) :: sums(3), own, mixed, other
    integer :: m

    own = 0
    mixed = 0
    other = 0
    !$omp simd reduction(+: own, mixed, other)
    do m = first, last
      associate (weight => 2/(density(m) + density(m + step)), rise_a => a(m + step) - a(m), &
                 rise_b => b(m + step) - b(m))
        own = own + weight*rise_a*rise_a
        mixed = mixed + weight*rise_a*rise_b
        other = other + weight*rise_b*rise_b
      end associate
    end do
    sums = [own, mixed, other]
  end function over_faces

  pure function over_cells(first, last, step, u, v, w, expansion, spacing, surplus, a, b) result(sums)
    integer, intent(in) :: first, last, step(3)
    real(wp), contiguous, intent(in) :: u(:), v(:), w(:), expansion(:), a(:), b(:)
    real(wp), value, intent(in) :: spacing, surplus
    real(wp) :: sums(2), inflow, along_a, along_b
    integer :: m

    along_a = 0
    along_b = 0
    !$omp simd reduction(+: along_a, along_b)
    do m = first, last
      inflow = (u(m - 1) - u(m)) + (v(m - step(2)) - v(m)) + (w(m - step(3)) - w(m)) + (spacing*expansion(m) - surplus)
      along_a = along_a + inflow*a(m)
      along_b = along_b + inflow*b(m)
    end do
    sums = [along_a, along_b]
  end function over_cells

  !> Replaces the step `last` by the correction first last + second earlier, and `earlier` by the corrected step,
  !> which is added to the pressure. Ghost cells follow.
  subroutine combine_steps(first, second, last, earlier, pressure)
    real(wp), intent(in) :: first, second
    real(wp), contiguous, intent(inout) :: last(:), earlier(:), pressure(:)
    real(wp) :: correction
    integer :: m

    !$omp parallel do simd schedule(static, 64*chunk) private(correction) firstprivate(first, second)
    do m = 1, size(last)
      correction = first*last(m) + second*earlier(m)
      earlier(m) = last(m) + correction
      pressure(m) = pressure(m) + earlier(m)
      last(m) = correction
    end do
  end subroutine combine_steps

  subroutine add_step(step, pressure)
    real(wp), contiguous, intent(in) :: step(:)
    real(wp), contiguous, intent(inout) :: pressure(:)
    integer :: m

    !$omp parallel do simd schedule(static, 64*chunk)
    do m = 1, size(pressure)
      pressure(m) = pressure(m) + step(m)
    end do
  end subroutine add_step

end module weighted_pressure
