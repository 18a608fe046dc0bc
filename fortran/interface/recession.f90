!> The interface's motion relative to the liquid, d(distance)/dt = -(mass flux/liquid density) |grad(distance)|.
module recession
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: next_axis, strides
  use mixture, only: liquid_density, liquid_of, liquid_phase, minmod
  use profile, only: fraction_of, is_mixed
  implicit none (type, external)
  private
  public :: recede, apply_changes

contains

  !> The `changes` of the listed cells' fractions, and of their liquid `masses` over a cell's volume.
  !> Shifting the profile keeps its shape, and takes mass_flux |grad(fraction)| dt out of each cell.
  pure subroutine recede(cells, listed, distance, mass_flux, temperature, liquid_constants, courant, changes, masses)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: distance(:), mass_flux(:), temperature(:), liquid_constants(:)
    real(real64), intent(in) :: courant
    real(real64), contiguous, intent(out) :: changes(:), masses(:)
    integer, parameter :: batch = 64
    type(liquid_phase) :: liquid
    real(real64) :: before(batch), after(batch), shift, sense, trust, steepness
    integer :: stride(3), first, n, m

    liquid = liquid_of(liquid_constants)
    stride = strides(cells)
    do first = 0, size(listed) - 1, batch
      before = 0
      after = 0
      do n = 1, min(batch, size(listed) - first)
        m = listed(first + n)
        masses(first + n) = liquid_density(liquid, temperature(m))
        shift = courant*mass_flux(m)/masses(first + n)
        sense = sign(1.0_real64, shift)
        ! Behind the front the upwind cells are clipped, so there the distance is taken at its word.
        trust = min(max(2*(1 + sense*distance(m)), 0.0_real64), 1.0_real64)
        steepness = merge(1 - trust, 0.0_real64, is_mixed(distance(m)))
        if (trust > 0) steepness = steepness + trust*upwind_gradient(m, sense)
        before(n) = distance(m)
        after(n) = distance(m) - shift*steepness
      end do
      after = fraction_of(after) - fraction_of(before)
      do n = 1, min(batch, size(listed) - first)
        changes(first + n) = after(n)
        masses(first + n) = masses(first + n)*after(n)
      end do
    end do

  contains

    !> Godunov's gradient from second-order ENO differences.
    pure real(real64) function upwind_gradient(m, sense)
      integer, intent(in) :: m
      real(real64), intent(in) :: sense
      real(real64) :: rise, fall, from_below, from_above, square
      integer :: axis, step

      square = 0
      do axis = 1, 3, next_axis(cells)
        step = stride(axis)
        rise = distance(m + step) - distance(m)
        fall = distance(m) - distance(m - step)
        from_below = fall + minmod(rise - fall, fall - distance(m - step) + distance(m - 2*step))/2
        from_above = rise - minmod(rise - fall, distance(m + 2*step) - distance(m + step) - rise)/2
        square = square + max(0.0_real64, sense*from_below, -sense*from_above)**2
      end do
      upwind_gradient = sqrt(square)
    end function upwind_gradient

  end subroutine recede

  !> Adds the changes, each lowered by the part `mend` of its size.
  pure subroutine apply_changes(listed, changes, mend, fraction)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: changes(:)
    real(real64), intent(in) :: mend
    real(real64), contiguous, intent(inout) :: fraction(:)
    integer :: n

    do n = 1, size(listed)
      fraction(listed(n)) = fraction(listed(n)) + (changes(n) - mend*abs(changes(n)))
    end do
  end subroutine apply_changes

end module recession
