!> Transport by the mean shear alone, g(x, z) <- g(x - S z dt, z), with spectral accuracy.
module shear_map
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use row_shifts, only: fourier_shift
  implicit none (type, external)
  private
  public :: shift_planes

contains

  !> Moves plane k of a field without ghost cells by `displacements(k)` cells along x.
  subroutine shift_planes(field, displacements, plans)
    real(real64), contiguous, intent(inout) :: field(:, :, :)
    real(real64), contiguous, intent(in) :: displacements(:)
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

end module shear_map
