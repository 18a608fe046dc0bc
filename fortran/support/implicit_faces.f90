!> How far the flux through a face of the band sees the new values of its cells. See `cut_diffusion`.
module implicit_faces
  use kinds, only: least, wp
  implicit none (type, external)
  private
  public :: implicit_part

contains

  !> In a cell with this `softness`, which is 0 if the phase fills it. The flux is wholly implicit in a cell that has
  !> under 0.6 of the `other` one's mass.
  elemental real(wp) function implicit_part(softness, mass, other)
    real(wp), value, intent(in) :: softness, mass, other
    real(wp) :: own, facing

    own = max(mass, 0.0_wp)
    facing = max(other, 0.0_wp)
    implicit_part = softness*min(max(0.5_wp + 2*(facing - own)/max(own + facing, least), 0.0_wp), 1.0_wp)
  end function implicit_part

end module implicit_faces
