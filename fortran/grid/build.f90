!> How the kernels were compiled.
module build
  use, intrinsic :: iso_fortran_env, only: compiler_options
  implicit none (type, external)
  private
  public :: is_checked

contains

  pure subroutine is_checked(checked)
    logical, intent(out) :: checked

    checked = index(compiler_options(), "-fcheck") > 0
  end subroutine is_checked

end module build
