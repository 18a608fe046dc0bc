!> The plane tangent to the interface near a cell of the band: the rows of `plane(:, row)`.
module planes
  implicit none (type, external)
  private
  public :: level_row, fraction_row, normal_rows, side_rows, first_side, last_side, face_sides

  !> The distance of the cell's centre from the plane, positive in the liquid, and the cell's liquid fraction.
  integer, parameter :: level_row = 1, fraction_row = 2
  !> The normal into the liquid, which fades where the distance has no slope, and the sizes of a unit normal.
  integer, parameter :: normal_rows(3) = [3, 4, 5], side_rows(3) = [6, 7, 8]
  !> As a section the sides need no copy. A face across an axis has the `face_sides(:, axis)`.
  integer, parameter :: first_side = 6, last_side = 8, face_sides(2, 3) = reshape([7, 8, 8, 6, 6, 7], [2, 3])

end module planes
