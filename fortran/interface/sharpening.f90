!> Keeps the profile from being drawn out.
!>
!> The tail of the profile lies in the gas and moves with it, so a wake would strip it off as a mist. Where the
!> distance has grown too flat, a cell hands part of its minority phase to its neighbours towards the interface.
!> That conserves volume, and leaves a sound profile exactly as it is.
module sharpening
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: neighbour_steps
  use profile, only: fraction_of, ghost_cell, is_mixed
  implicit none (type, external)
  private
  public :: sharpen

  !> The slope below which a cell starts to give, and the part that it gives in a step when quite flat.
  real(real64), parameter :: least_slope = 0.8_real64, most_given = 0.5_real64

contains

  pure subroutine sharpen(cells, listed, fraction, distance, phase)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(inout) :: fraction(:)
    real(real64), contiguous, intent(in) :: distance(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(real64) :: gifts(6)
    integer :: steps(6), n, m, side
    logical :: gives

    steps = neighbour_steps(cells)
    do n = 1, size(listed)
      m = listed(n)
      call find_gifts(distance, m, steps, gives, gifts)
      if (gives) fraction(m) = fraction(m) - sum(gifts)
      do side = 1, 6
        if (gives) fraction(m + steps(side)) = fraction(m + steps(side)) + gifts(side)
      end do
      do side = 1, 6
        if (phase(m - steps(side)) /= ghost_cell) cycle
        call find_gifts(distance, m - steps(side), steps, gives, gifts)
        if (gives) fraction(m) = fraction(m) + gifts(side)
      end do
    end do
  end subroutine sharpen

  !> The liquid that cell m gives to each neighbour; negative where it gives gas.
  pure subroutine find_gifts(distance, m, steps, gives, gifts)
    real(real64), contiguous, intent(in) :: distance(:)
    integer, intent(in) :: m, steps(6)
    logical, intent(out) :: gives
    real(real64), intent(out) :: gifts(6)
    real(real64) :: sense, square

    gives = is_mixed(distance(m))
    if (.not. gives) return
    sense = merge(-1, 1, distance(m) > 0)
    gifts = max(sense*(distance(m + steps) - distance(m)), 0.0_real64)
    square = sum(max(gifts(1:3), gifts(4:6))**2)
    gives = square < least_slope**2
    if (.not. gives) return
    ! Next to the interface the phases are equally rare, and nothing is given.
    gifts = sense*most_given*(1 - sqrt(square)/least_slope)*min(abs(distance(m)), 1.0_real64) &
            *fraction_of(-abs(distance(m)))*gifts/(sum(gifts) + 0.1_real64)
  end subroutine find_gifts

end module sharpening
