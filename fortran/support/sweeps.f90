!> One direction of a split advection step. See `Sweep` in pyhst/solver/interface/advection.py.
module sweeps
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: sweep, sweep_of, seam_velocity, seam_flux

  !> The columns of a seam, and the numbers that come before the drift.
  integer, parameter :: seam_velocity = 1, seam_flux = 2, constants = 6

  !> courant*velocity + drift(k) cells pass each upper face across `axis`, with k counted in the padded field.
  type :: sweep
    integer :: axis
    real(wp) :: courant
    !> Whether the block is its own neighbour along x, and whether a slab's mean makes no new extreme.
    logical :: wraps, limited
    !> The padded plane on which the `seam` replaces the velocity and the liquid's flux, or 0.
    integer :: seam_plane
    real(wp), allocatable :: drift(:), seam(:, :)
  end type sweep

contains

  pure type(sweep) function sweep_of(motion) result(pass)
    real(wp), contiguous, intent(in) :: motion(:)
    integer :: last, length

    last = constants + nint(motion(constants))
    length = (size(motion) - last)/2
    pass = sweep(nint(motion(1)), motion(2), motion(3) > 0, motion(4) > 0, nint(motion(5)), motion(constants + 1:last))
    allocate (pass%seam(length, 2))
    pass%seam(:, seam_velocity) = motion(last + 1:last + length)
    pass%seam(:, seam_flux) = motion(last + length + 1:)
  end function sweep_of

end module sweeps
