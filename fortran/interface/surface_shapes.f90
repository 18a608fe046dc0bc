!> The surface in each cell of the interface: its distance, its curvature and what it wets of the faces.
module surface_shapes
  use band_rows, only: below, face_axes, face_widths, gas, liquid, upper_faces
  use blocks, only: next_axis, strides
  use curvature, only: cell_curvature, cell_facet
  use cut_cells, only: liquid_in_boxes, plane_fraction, surface, surface_distance
  use distances, only: faint, is_cut
  use heights, only: fitted_to_cell, fraction_gradient, measure_heights, plane_across
  use kinds, only: wp
  use planes, only: level_row, normal_rows, side_rows
  implicit none (type, external)
  private
  public :: shape_cells, join_faces, find_interface, close_cells

  integer, parameter :: lower_side = 1, upper_side = 2

contains

  !> Reconstructs each listed cell once. `wetted(side, axis, cell)` is what its own surface wets of its faces.
  !> That is the liquid's part of a slab of this `width`. The curvature is in inverse cells.
  pure subroutine shape_cells(cells, listed, fraction, width, distance, wetted, curvatures)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:)
    real(wp), intent(in) :: width
    real(wp), contiguous, intent(inout) :: distance(:)
    real(wp), contiguous, intent(out) :: wetted(:, :, :), curvatures(:)
    ! The facets of some planes stay in a table of up to 2**most_bits.
    integer, parameter :: most_bits = 15
    type(cell_facet), allocatable :: known(:)
    type(surface) :: shape
    real(wp) :: lower(3, 2), upper(3, 2)
    integer :: stride(3), n, m, axis
    logical :: found

    stride = strides(cells)
    allocate (known(0:2**min(bit_size(n) - leadz(size(listed)) + 1, most_bits) - 1))
    do n = 1, size(listed)
      m = listed(n)
      shape = plane_across(fraction_gradient(fraction, m, stride))
      call measure_heights(fraction, m, stride, shape, found)
      call cell_curvature(fraction, m, stride, next_axis(cells) == 2, shape, found, known, curvatures(n))
      wetted(:, :, n) = fraction(m)
      if (.not. is_cut(fraction(m))) cycle
      shape = fitted_to_cell(shape, fraction(m))
      if (min(fraction(m), 1 - fraction(m)) > faint) then
        distance(m) = sign(max(abs(surface_distance(shape)), tiny(width)), distance(m))
      end if
      do axis = 1, 3, next_axis(cells)
        lower = -0.5_wp
        upper = 0.5_wp
        upper(axis, lower_side) = width - 0.5_wp
        lower(axis, upper_side) = 0.5_wp - width
        call liquid_in_boxes(shape, fraction(m), lower, upper, wetted(:, axis, n))
        wetted(:, axis, n) = min(max(wetted(:, axis, n)/width, 0.0_wp), 1.0_wp)
      end do
    end do
  end subroutine shape_cells

  !> The area that each phase has of the band's faces. `wetted` is by row, and is read in cut cells only.
  !>
  !> Two cells that disagree lean to the phase that fills them. So a pure cell has a share of the interface before that
  !> enters it, without which the interface could not grow or recede across their face.
  pure subroutine join_faces(neighbours, split, fraction, plane, wetted, apertures)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: split(0:), fraction(0:), plane(:, 0:), wetted(:, :, 0:)
    real(wp), contiguous, intent(inout) :: apertures(:, 0:, :)
    ! A smaller corner is round-off, and must not decide whether a face is open.
    real(wp), parameter :: least_corner = 1.0e-9_wp
    ! A smaller share would leave a pure cell with a sliver of the other phase, which magnifies round-off.
    real(wp), parameter :: least_share = 0.05_wp
    real(wp) :: widths(upper_faces), aperture, own, facing, least
    integer :: a, b, face

    do a = 1, ubound(split, 1)
      widths = merge(face_widths(split(a)), 0.0_wp, neighbours(:upper_faces, a) > 0)
      do face = 1, upper_faces
        b = neighbours(face, a)
        own = merge(1, 0, fraction(a) > 0.5_wp)
        facing = merge(1, 0, fraction(b) > 0.5_wp)
        if (is_cut(fraction(a))) own = wetted_part(wetted(upper_side, face_axes(face), a), a, 1)
        if (is_cut(fraction(b))) facing = wetted_part(wetted(lower_side, face_axes(face), b), b, -1)
        aperture = (own + facing + (fraction(a) + fraction(b) - 1)*abs(own - facing))/2
        least = merge(least_corner, least_share, is_cut(fraction(a)) .and. is_cut(fraction(b)))
        if (min(aperture, 1 - aperture) < least) aperture = anint(aperture)
        apertures(face, a, liquid) = widths(face)*aperture
        apertures(face, a, gas) = widths(face)*(1 - aperture)
      end do
    end do

  contains

    !> A part of a face across z is wetted as a whole face around its centre would be. The tangent plane tells how
    !> that differs from the `whole` face on this `side` of the cell.
    pure real(wp) function wetted_part(whole, row, side)
      real(wp), intent(in) :: whole
      integer, intent(in) :: row, side
      real(wp) :: normal(3), level, centre

      wetted_part = whole
      if (face < 3 .or. split(a) <= 0) return
      centre = side*merge(split(a), split(a) - 1, face == 3)/2
      normal = sign(plane(side_rows, row), plane(normal_rows, row))
      level = plane(level_row, row) + side*normal(3)/2
      normal(3) = 0
      wetted_part = whole + plane_fraction(normal, level + normal(1)*centre) - plane_fraction(normal, level)
      wetted_part = min(max(wetted_part, 0.0_wp), 1.0_wp)
    end function wetted_part

  end subroutine join_faces

  !> Marks the rows that are cut, and the pure ones that have the other phase on a face.
  pure subroutine find_interface(neighbours, fraction, apertures, marks)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: fraction(0:), apertures(:, 0:, :)
    integer, contiguous, intent(out) :: marks(:)
    real(wp) :: opening
    integer :: row, face, other

    do row = 1, size(marks)
      other = merge(gas, liquid, fraction(row) > 0.5_wp)
      opening = 0
      do face = 1, upper_faces
        opening = opening + apertures(face, row, other) + apertures(face, neighbours(below + face, row), other)
      end do
      marks(row) = merge(1, 0, is_cut(fraction(row)) .or. opening > 0)
    end do
  end subroutine find_interface

  !> The `areas` that close the wetted faces of some rows. Where the band has no face, as on a side of the box, the
  !> cell's own surface decides.
  !>
  !> `faces(side, axis, cell)` are the liquid's parts for the forces. There a pure cell decides over a cut one, so that
  !> no force acts where no flux can follow it.
  pure subroutine close_cells(rows, neighbours, fraction, wetted, apertures, areas, faces)
    integer, contiguous, intent(in) :: rows(:), neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: fraction(0:), wetted(:, :, 0:), apertures(:, 0:, :)
    real(wp), contiguous, intent(out) :: areas(:), faces(:, :, :)
    real(wp) :: own(2, 3), joined(2, 3), width, part
    integer :: n, row, face, axis, side, other, owner

    do n = 1, size(rows)
      row = rows(n)
      own = merge(1, 0, fraction(row) > 0.5_wp)
      if (is_cut(fraction(row))) own = wetted(:, :, row)
      joined = own
      faces(:, :, n) = own
      do face = 1, upper_faces
        axis = face_axes(face)
        do side = lower_side, upper_side
          other = neighbours(face + merge(below, 0, side == lower_side), row)
          owner = merge(other, row, side == lower_side)
          width = apertures(face, owner, gas) + apertures(face, owner, liquid)
          part = apertures(face, owner, liquid)
          joined(side, axis) = joined(side, axis) - width*own(side, axis) + part
          if (is_cut(fraction(row)) .neqv. is_cut(fraction(other))) then
            part = merge(width, 0.0_wp, fraction(merge(other, row, is_cut(fraction(row)))) > 0.5_wp)
          end if
          faces(side, axis, n) = faces(side, axis, n) - width*own(side, axis) + part
        end do
      end do
      areas(n) = sqrt(sum((joined(upper_side, :) - joined(lower_side, :))**2))
    end do
  end subroutine close_cells

end module surface_shapes
