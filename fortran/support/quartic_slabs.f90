!> The means over the slabs that cross the upper faces of a row, from the quartic through five cells (Leonard 1991).
!>
!> The row starts at element `start`, and its faces lie across `step`. A `limited` mean makes no new extreme.
module quartic_slabs
  use selection, only: if_positive
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: slab_means, drifting_means

contains

  !> Of one field, for slabs of these `widths`.
  pure subroutine slab_means(start, step, limited, widths, field, means)
    integer, intent(in) :: start, step
    logical, intent(in) :: limited
    real(wp), contiguous, intent(in) :: widths(0:), field(:)
    real(wp), contiguous, intent(out) :: means(0:)
    integer :: i, m

    !GCC$ ivdep
    do i = 0, size(widths) - 1
      m = start + i
      means(i) = either_way(field(m - 2*step), field(m - step), field(m), field(m + step), field(m + 2*step), &
                            field(m + 3*step), widths(i), limited)
    end do
  end subroutine slab_means

  !> The same for slabs of one `width`.
  pure subroutine drifting_means(start, step, limited, width, field, means)
    integer, intent(in) :: start, step
    logical, intent(in) :: limited
    real(wp), intent(in) :: width
    real(wp), contiguous, intent(in) :: field(:)
    real(wp), contiguous, intent(out) :: means(0:)
    integer :: i, m, on

    on = merge(step, -step, width > 0)
    do i = 0, size(means) - 1
      m = start + i + merge(0, step, width > 0)
      means(i) = field(m) + (1 - abs(width)) &
                 *offset(abs(width), field(m - on) - field(m - 2*on), field(m) - field(m - on), &
                         field(m + on) - field(m), field(m + 2*on) - field(m + on), limited)
    end do
  end subroutine drifting_means

  !> Between the middle two of six values. Arguments by value let the calling loop vectorise.
  pure real(wp) function either_way(q1, q2, q3, q4, q5, q6, width, limited)
    real(wp), value, intent(in) :: q1, q2, q3, q4, q5, q6, width
    logical, value, intent(in) :: limited

    either_way = if_positive(width, q3, q4) + (if_positive(width, 1.0_wp, -1.0_wp) - width) &
                 *offset(abs(width), if_positive(width, q2 - q1, q6 - q5), if_positive(width, q3 - q2, q5 - q4), &
                         q4 - q3, if_positive(width, q5 - q4, q3 - q2), limited)
  end function either_way

  !> The slab's mean less the donor's, over 1 - c, from four successive differences. The third crosses the face.
  pure real(wp) function offset(c, far, behind, ahead, beyond, limited)
    real(wp), value, intent(in) :: c, far, behind, ahead, beyond
    logical, value, intent(in) :: limited
    real(wp) :: second, third, fourth

    second = ahead - behind
    third = (beyond - ahead) - second
    fourth = third - (second - (behind - far))
    offset = 0.5_wp*ahead - (1/6.0_wp + c*(1/6.0_wp)) &
             *(second + (0.5_wp - 0.25_wp*c)*(third - (0.4_wp + 0.2_wp*c)*fourth))
    if (limited) offset = min(max(offset, min(max(ahead, behind), 0.0_wp)), max(min(ahead, behind), 0.0_wp))
  end function offset

end module quartic_slabs
