!> The interface's motion relative to the liquid, d(distance)/dt = -(mass flux/liquid density) |grad(distance)|.
module recession
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  use cut_cells, only: plane_distance, plane_fraction
  use distances, only: is_cut
  use mixture, only: liquid_density, liquid_of, liquid_phase
  implicit none (type, external)
  private
  public :: recede, apply_changes

contains

  !> The `changes` of the listed cells' fractions, and of their liquid `masses` over a cell's volume.
  !> Each cell's plane moves along its normal, and enters a pure cell once it has covered the distance to it.
  pure subroutine recede(cells, listed, fraction, distance, mass_flux, temperature, liquid_constants, courant, &
                         changes, masses)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:), mass_flux(:), temperature(:)
    real(real64), contiguous, intent(in) :: liquid_constants(:)
    real(real64), intent(in) :: courant
    real(real64), contiguous, intent(out) :: changes(:), masses(:)
    type(liquid_phase) :: liquid
    real(real64) :: normal(3), density, before
    integer :: stride(3), n, m

    liquid = liquid_of(liquid_constants)
    stride = strides(cells)
    changes = 0
    masses = 0
    do n = 1, size(listed)
      m = listed(n)
      if (abs(distance(m)) > 1.5_real64) cycle
      normal = distance(m + stride) - distance(m - stride)
      if (sum(normal**2) < epsilon(normal)) cycle
      normal = normal/sqrt(sum(normal**2))
      before = plane_distance(normal, fraction(m))
      if (.not. is_cut(fraction(m)) .and. abs(distance(m)) > sum(abs(normal))/2) before = distance(m)
      density = liquid_density(liquid, temperature(m))
      changes(n) = plane_fraction(normal, before - courant*mass_flux(m)/density) - plane_fraction(normal, before)
      masses(n) = density*changes(n)
    end do
  end subroutine recede

  !> Adds the changes, each lowered by the part `mend` of its size.
  pure subroutine apply_changes(listed, changes, mend, fraction)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: changes(:)
    real(real64), intent(in) :: mend
    real(real64), contiguous, intent(inout) :: fraction(:)
    integer :: n

    do n = 1, size(listed)
      fraction(listed(n)) = min(max(fraction(listed(n)) + (changes(n) - mend*abs(changes(n))), 0.0_real64), 1.0_real64)
    end do
  end subroutine apply_changes

end module recession
