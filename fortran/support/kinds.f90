!> The working precision of every real.
module kinds
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: wp, least

  integer, parameter :: wp = real64
  !> Stands in for a zero that is divided by. Its square, and the inverse of that, are still normal numbers.
  real(wp), parameter :: least = 1.0e-100_wp

end module kinds
