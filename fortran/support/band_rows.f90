!> The layout of the band's arrays, which have a row for each of its cells. See pyhst/solver/interface/band.py.
!>
!> Row 0 stands for every cell outside the band, and its faces pass nothing. A row owns its `upper_faces`, one across
!> each axis. On the shear-periodic boundary the fourth is the part `split` of the face across z that meets the next
!> cell along x. `neighbours(face, row)` is the row above a face, and `neighbours(below + face, row)` the row that has
!> this one above it. So a loop over rows fills their faces, or sums over them, without writing to another row.
module band_rows
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: upper_faces, below, face_axes, face_widths, gas, liquid, phase_index

  integer, parameter :: upper_faces = 4, below = upper_faces, face_axes(upper_faces) = [1, 2, 3, 3]
  !> The last index of `apertures(face, row, :)`, which are the areas that each phase has of a face.
  integer, parameter :: gas = 1, liquid = 2

contains

  pure function face_widths(split) result(widths)
    real(wp), intent(in) :: split
    real(wp) :: widths(upper_faces)

    widths = [1.0_wp, 1.0_wp, 1 - split, split]
  end function face_widths

  !> `sense` is the sign of the distance within the phase.
  pure integer function phase_index(sense)
    real(wp), intent(in) :: sense

    phase_index = merge(liquid, gas, sense > 0)
  end function phase_index

end module band_rows
