!> The conductances of a phase's faces, other than those between two cells of the band.
module bulk_faces
  use kinds, only: wp
  use mixture, only: density_row, heat, phase, phase_share, property_row, transport_law
  implicit none (type, external)
  private
  public :: evaluate_laws, on_face

contains

  !> In a `span` of a row: k or rho D for each scalar, and then rho. Within the `marked` span, which must hold all that
  !> is not the phase's bulk, all but the last are negative in the band, and zero in the other phase.
  pure subroutine evaluate_laws(matter, row, span, marked, slots, fraction, fields, laws)
    type(phase), intent(in) :: matter
    integer, intent(in) :: row, span(2), marked(2)
    integer, contiguous, intent(in) :: slots(:)
    real(wp), contiguous, intent(in) :: fraction(:), fields(:, :)
    real(wp), contiguous, intent(inout) :: laws(0:, :)
    real(wp) :: mark
    integer :: i, scalar

    call density_row(matter, fields, row + span(1) - 1, laws(span(1):span(2), matter%mass))
    do scalar = 1, matter%scalars
      call property_row(matter, transport_law(scalar), fields, row + span(1) - 1, laws(span(1):span(2), scalar))
      !GCC$ ivdep
      do i = span(1), merge(span(1) - 1, span(2), scalar == heat)
        laws(i, scalar) = laws(i, scalar)*laws(i, matter%mass)
      end do
      do i = max(marked(1), span(1)), min(marked(2), span(2))
        mark = merge(1.0_wp, 0.0_wp, phase_share(matter%sense, fraction(row + i)) >= 0.5_wp)
        laws(i, scalar) = merge(-1.0_wp, mark, slots(row + i) > 0)*laws(i, scalar)
      end do
    end do
  end subroutine evaluate_laws

  elemental real(wp) function on_face(own, other)
    real(wp), value, intent(in) :: own, other

    on_face = merge((abs(own) + abs(other))/2, 0.0_wp, max(own, other) > 0)
  end function on_face

end module bulk_faces
