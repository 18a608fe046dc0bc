!> Transport by the mean shear alone, g(x, z) <- g(x - S z dt, z).
module shear_map
  use, intrinsic :: iso_fortran_env, only: int64
  use blocks, only: row_start
  use row_shifts, only: fourier_shift, interpolated_shift
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: shift_planes, shift_block

contains

  !> Moves plane k of a field without ghost cells by `displacements(k)` cells along x, with spectral accuracy.
  subroutine shift_planes(field, displacements, plans)
    real(wp), contiguous, intent(inout) :: field(:, :, :)
    real(wp), contiguous, intent(in) :: displacements(:)
    integer(int64), intent(in) :: plans(2)
    type(fourier_shift) :: map
    integer :: k

    call map%start(plans, size(field, 1))
    do k = 1, size(field, 3)
      call map%aim(displacements(k), reversible=.false.)
      call map%apply_to_plane(field(:, :, k), 1, size(field, 1))
    end do
    call map%finish()
  end subroutine shift_planes

  !> The same for a field with ghost cells, by interpolation through six points.
  pure subroutine shift_block(cells, field, displacements)
    integer, intent(in) :: cells(3)
    real(wp), contiguous, intent(inout) :: field(:)
    real(wp), contiguous, intent(in) :: displacements(:)
    real(wp) :: work(cells(1) + 5)
    integer :: j, k, row

    do k = 1, cells(3)
      if (abs(displacements(k)) <= 0) cycle
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        call interpolated_shift(field(row + 1:row + cells(1)), displacements(k), 6, work)
      end do
    end do
  end subroutine shift_block

end module shear_map
