!> The pieces of interface through which heat and vapour pass: a plane in each cell, and the faces that it wets.
module pieces
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  use cut_cells, only: plane_distance
  use distances, only: trace
  use layer_profile, only: face_slope, least_side
  use planes, only: face_sides, first_side, fraction_row, last_side, level_row, normal_rows, side_rows
  implicit none (type, external)
  private
  public :: place_planes, refit_planes, move_planes, measure_pieces

  !> A cell with less than this of one phase may hold a speck, which says nothing of its distance.
  real(real64), parameter :: faint = 1.0e-4_real64

contains

  pure subroutine place_planes(cells, listed, fraction, distance, plane)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:), distance(:)
    real(real64), contiguous, intent(inout) :: plane(:, :)
    real(real64) :: slope(3)
    integer :: stride(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      slope = (distance(m + stride) - distance(m - stride))/2
      plane(level_row, n) = distance(m)
      plane(normal_rows, n) = slope/max(sqrt(sum(slope**2)), 0.5_real64)
      slope = max(abs(slope), least_side)
      plane(side_rows, n) = slope/sqrt(sum(slope**2))
    end do
    call refit_planes(listed, fraction, plane)
  end subroutine place_planes

  !> Shifts the plane of each cut cell until it gives the cell its fraction.
  pure subroutine refit_planes(listed, fraction, plane)
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: fraction(:)
    real(real64), contiguous, intent(inout) :: plane(:, :)
    real(real64) :: own
    integer :: n

    do n = 1, size(listed)
      own = fraction(listed(n))
      plane(fraction_row, n) = own
      if (min(own, 1 - own) > faint) plane(level_row, n) = plane_distance(plane(first_side:last_side, n), own)
    end do
  end subroutine refit_planes

  !> Carries the planes through a sweep.
  pure subroutine move_planes(cells, axis, listed, velocity, courant, drift, plane)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: velocity(:), drift(:)
    real(real64), intent(in) :: courant
    real(real64), contiguous, intent(inout) :: plane(:, :)
    integer :: stride(3), n, m

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      plane(level_row, n) = plane(level_row, n) - plane(normal_rows(axis), n) &
                            *(courant*(velocity(m) + velocity(m - stride(axis)))/2 + drift((m - 1)/stride(3) + 1))
    end do
  end subroutine move_planes

  !> The liquid's part of each link's face, and the area of the interface that closes each cell's wetted faces.
  !> With that area a uniform gradient passes through every cut cell, however small, without a remainder.
  pure subroutine measure_pieces(ends, widths, plane, wetted, areas)
    integer, contiguous, intent(in) :: ends(:, :)
    real(real64), contiguous, intent(in) :: widths(:), plane(:, :)
    real(real64), contiguous, intent(out) :: wetted(:), areas(:)
    ! Less than any plane cuts from a cell. It lets a speck of liquid evaporate, whose faces are all dry.
    real(real64), parameter :: least_area = 1.2_real64
    real(real64), allocatable :: vectors(:, :), covered(:, :)
    integer :: link, n, a, b, axis

    allocate (vectors(3, size(plane, 2)), covered(3, size(plane, 2)), source=0.0_real64)
    do link = 1, size(widths)
      a = ends(1, link)
      b = ends(2, link)
      axis = ends(3, link)
      wetted(link) = aperture(a, b)
      vectors(axis, a) = vectors(axis, a) + widths(link)*wetted(link)
      vectors(axis, b) = vectors(axis, b) - widths(link)*wetted(link)
      covered(axis, a) = covered(axis, a) + widths(link)
      covered(axis, b) = covered(axis, b) - widths(link)
    end do
    do n = 1, size(areas)
      ! A face without a link mirrors the cell.
      do axis = 1, 3
        if (abs(covered(axis, n)) > 0) vectors(axis, n) = vectors(axis, n) - covered(axis, n)*aperture(n, n)
      end do
      areas(n) = sqrt(sum(vectors(:, n)**2))
      if (areas(n) < 1.0e-12_real64) areas(n) = 0
      associate (own => plane(fraction_row, n))
        if (own > trace .and. own < 0.5_real64 .and. areas(n)**3 < least_area**3*own**2) then
          areas(n) = least_area*own**(2/3.0_real64)
        end if
      end associate
    end do

  contains

    pure real(real64) function aperture(lower, upper)
      integer, intent(in) :: lower, upper
      real(real64) :: level, sides(2)
      integer :: along

      level = (plane(level_row, lower) + plane(level_row, upper))/2
      do along = 1, 2
        sides(along) = (plane(face_sides(along, axis), lower) + plane(face_sides(along, axis), upper))/2
      end do
      aperture = 0
      if (abs(level) < sum(sides)/2) aperture = face_slope(-abs(level), sides, 0.0_real64)
      if (level > 0) aperture = 1 - aperture
    end function aperture

  end subroutine measure_pieces

end module pieces
