!> FFTW plans, and transforms in x and y that work plane by plane in cache.
module transforms
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc, c_null_ptr, c_ptr, c_size_t
  use, intrinsic :: iso_fortran_env, only: int64
  use blocks, only: row_start, strides
  use caches, only: prefetch
  use fftw, only: as_handle, as_plan, estimate, fftw_alloc_real, fftw_destroy_plan, fftw_execute_dft, &
                  fftw_execute_r2r, fftw_free, fftw_plan_many_dft, fftw_plan_many_r2r
  use kinds, only: wp
  use row_shifts, only: interleave, separate
  implicit none (type, external)
  private
  public :: plan_transform, destroy_plan, transform_planes

  !> Numbers from 0 up are FFTW's own real-to-real kinds. The last two take a pair of real rows as one complex row,
  !> which is twice as fast as FFTW's estimated plans for real rows. Their modes are twice the usual ones.
  integer, parameter :: complex_forward = -1, complex_backward = -2, real_to_complex = -3, complex_to_real = -4

contains

  !> Plans `count` transforms of `length`. Stride and distance count reals, or pairs in a complex transform.
  subroutine plan_transform(transform, length, count, stride, distance, in_place, handle)
    integer, intent(in) :: transform, length, count, stride, distance
    logical, intent(in) :: in_place
    integer(int64), intent(out) :: handle
    type(c_ptr) :: input, output, plan
    integer(c_size_t) :: reals

    reals = 2*(int(length, c_size_t)*stride + int(count, c_size_t)*distance)
    input = fftw_alloc_real(reals)
    output = input
    if (.not. in_place .or. transform <= real_to_complex) output = fftw_alloc_real(reals)
    select case (transform)
    case (complex_forward, complex_backward)
      plan = fftw_plan_many_dft(1, length, count, input, c_null_ptr, stride, distance, output, c_null_ptr, &
                                stride, distance, merge(-1, 1, transform == complex_forward), estimate)
    case (real_to_complex, complex_to_real)
      plan = fftw_plan_many_dft(1, length, 1, input, c_null_ptr, 1, length, output, c_null_ptr, 1, length, &
                                merge(-1, 1, transform == real_to_complex), estimate)
    case default
      plan = fftw_plan_many_r2r(1, length, count, input, c_null_ptr, stride, distance, output, c_null_ptr, &
                                stride, distance, transform, estimate)
    end select
    handle = as_handle(plan)
    call fftw_free(input)
    if (.not. in_place .or. transform <= real_to_complex) call fftw_free(output)
  end subroutine plan_transform

  subroutine destroy_plan(handle)
    integer(int64), intent(in) :: handle

    call fftw_destroy_plan(as_plan(handle))
  end subroutine destroy_plan

  !> Runs in-place plans, in turn, on each z plane of the block that starts after `margin` elements.
  !> The plans were made for rows that lie `pitch` reals apart.
  !>
  !> Unless the `velocity` has one row, the block's values are not the field's but factors(1) (spacing div(u)) -
  !> factors(2) expansion. An `expansion` of one element stands for none.
  subroutine transform_planes(field, margin, extent, pitch, handles, kinds, velocity, expansion, factors)
    real(wp), contiguous, intent(inout) :: field(:, :, :)
    real(wp), contiguous, intent(in) :: velocity(:, :), expansion(:)
    real(wp), intent(in) :: factors(2)
    integer, intent(in) :: margin, extent(3), pitch, kinds(:)
    integer(int64), intent(in) :: handles(:)
    real(wp), pointer, contiguous :: plane(:, :), pairs(:), modes(:)
    integer :: j, k, step, length

    length = size(field, 1) - 2*margin
    !$omp parallel private(plane, pairs, modes)
    call c_f_pointer(fftw_alloc_real(int(pitch, c_size_t)*(extent(2) + 1)), plane, [pitch, extent(2) + 1])
    call c_f_pointer(fftw_alloc_real(2_c_size_t*length), pairs, [2*length])
    call c_f_pointer(fftw_alloc_real(2_c_size_t*length), modes, [2*length])
    !$omp do
    do k = margin + 1, margin + extent(3)
      do j = 1, extent(2)
        if (size(velocity, 1) == 1) then
          call copy_row(extent(1), field(margin + 1:, margin + j, k), plane(:, j))
        else
          call find_source(shape(field) - 2*margin, j, k - margin, velocity, expansion, factors, plane(:, j))
        end if
      end do
      do step = 1, size(handles)
        select case (kinds(step))
        case (complex_forward, complex_backward)
          call fftw_execute_dft(as_plan(handles(step)), c_loc(plane), c_loc(plane))
        case (real_to_complex)
          ! A last single row is paired with itself.
          do j = 1, extent(2), 2
            call prefetch(field(:, margin + j, k), 0, size(field, 1))
            call prefetch(field(:, margin + min(j + 1, extent(2)), k), 0, size(field, 1))
            call interleave(length, plane(:, j), plane(:, min(j + 1, extent(2))), pairs)
            call fftw_execute_dft(as_plan(handles(step)), c_loc(pairs), c_loc(modes))
            call part_modes(length, modes, pairs, plane(:, j), plane(:, j + 1))
          end do
        case (complex_to_real)
          do j = 1, extent(2), 2
            call prefetch(field(:, margin + j, min(k + 1, size(field, 3))), 0, size(field, 1))
            call prefetch(field(:, margin + min(j + 1, extent(2)), min(k + 1, size(field, 3))), 0, size(field, 1))
            call join_modes(length, plane(:, j), plane(:, min(j + 1, extent(2))), pairs, modes)
            call fftw_execute_dft(as_plan(handles(step)), c_loc(modes), c_loc(pairs))
            if (j < extent(2)) then
              call separate(length, pairs, field(margin + 1:, margin + j, k), field(margin + 1:, margin + j + 1, k))
            else
              field(margin + 1:margin + length, margin + j, k) = pairs(::2)
            end if
          end do
        case default
          call fftw_execute_r2r(as_plan(handles(step)), c_loc(plane), c_loc(plane))
        end select
      end do
      do j = 1, merge(0, extent(2), kinds(size(kinds)) == complex_to_real)
        call copy_row(extent(1), plane(:, j), field(margin + 1:, margin + j, k))
      end do
    end do
    call fftw_free(c_loc(plane))
    call fftw_free(c_loc(pairs))
    call fftw_free(c_loc(modes))
    !$omp end parallel
  end subroutine transform_planes

  ! These take plain arrays, as the compiler cannot rule out that pointers overlap.

  pure subroutine find_source(cells, j, k, velocity, expansion, factors, source)
    integer, intent(in) :: cells(3), j, k
    real(wp), contiguous, intent(in) :: velocity(:, :), expansion(:)
    real(wp), intent(in) :: factors(2)
    real(wp), intent(out) :: source(cells(1))
    integer :: stride(3), i, m

    stride = strides(cells)
    do i = 1, cells(1)
      m = row_start(cells, j, k) + i
      source(i) = factors(1)*((velocity(m, 1) - velocity(m - 1, 1)) + (velocity(m, 2) - velocity(m - stride(2), 2)) &
                              + (velocity(m, 3) - velocity(m - stride(3), 3)))
      if (size(expansion) > 1) source(i) = source(i) - factors(2)*expansion(m)
    end do
  end subroutine find_source

  pure subroutine copy_row(length, source, copy)
    integer, intent(in) :: length
    real(wp), intent(in) :: source(length)
    real(wp), intent(out) :: copy(length)

    copy = source
  end subroutine copy_row

  pure subroutine reverse(length, source, reversed)
    integer, intent(in) :: length
    real(wp), intent(in) :: source(length)
    real(wp), intent(out) :: reversed(length)

    reversed = source(length:1:-1)
  end subroutine reverse

  !> The modes of two real rows from those of their pair: Z(k) + conj(Z(-k)), and the difference over i.
  !> `opposite` is room for Z(-k), with its imaginary part first.
  pure subroutine part_modes(length, modes, opposite, first, second)
    integer, intent(in) :: length
    real(wp), intent(in) :: modes(2, 0:length - 1)
    real(wp), intent(out) :: opposite(2, 0:length/2), first(2, 0:length/2), second(2, 0:length/2)
    integer :: k

    opposite(:, 0) = [modes(2, 0), modes(1, 0)]
    call reverse(2*(length/2), modes(1, length - length/2), opposite(1, 1))
    do k = 0, length/2
      first(1, k) = modes(1, k) + opposite(2, k)
      first(2, k) = modes(2, k) - opposite(1, k)
      second(1, k) = modes(2, k) + opposite(1, k)
      second(2, k) = opposite(2, k) - modes(1, k)
    end do
  end subroutine part_modes

  !> The inverse, but for a factor of 2. The modes that are their own opposites have no imaginary part.
  pure subroutine join_modes(length, first, second, opposite, modes)
    integer, intent(in) :: length
    real(wp), intent(in) :: first(2, 0:length/2), second(2, 0:length/2)
    real(wp), intent(out) :: opposite(2, 0:length/2), modes(2, 0:length - 1)
    integer :: k

    do k = 0, length/2
      modes(1, k) = first(1, k) - second(2, k)
      modes(2, k) = first(2, k) + second(1, k)
      opposite(1, k) = second(1, k) - first(2, k)
      opposite(2, k) = first(1, k) + second(2, k)
    end do
    call reverse(2*(length/2), opposite(1, 1), modes(1, length - length/2))
    do k = 0, merge(length/2, 0, modulo(length, 2) == 0), length/2
      modes(:, k) = [first(1, k), second(1, k)]
    end do
  end subroutine join_modes

end module transforms
