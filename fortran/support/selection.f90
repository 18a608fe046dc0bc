!> A choice that leaves no branch in a loop.
module selection
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: if_positive

contains

  !> Unlike those of `merge`, arguments by value are both evaluated first, so the calling loop vectorises.
  elemental real(wp) function if_positive(test, positive, otherwise)
    real(wp), value, intent(in) :: test, positive, otherwise

    if_positive = merge(positive, otherwise, test > 0)
  end function if_positive

end module selection
