!> One sweep of a liquid fraction with MTHINC's tanh profile. See pyhst/solver/interface/tanh_advection.py.
!>
!> `courant` is the volume that crosses each upper face across the axis, in cells, and `flux` is the liquid in it.
module tanh_sweeps
  use blocks, only: row_start, strides
  use tanh_profile, only: is_pure, mean_in_box, profile_of
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: find_tanh_fluxes, split_tanh_fluxes, apply_tanh_fluxes

contains

  !> On all faces of the block's cells. The fields need two layers of ghost cells, and gas enters on `bounded` sides.
  pure subroutine find_tanh_fluxes(cells, axis, bounded, sharpness, fraction, courant, flux)
    integer, intent(in) :: cells(3), axis, bounded(2)
    real(wp), intent(in) :: sharpness
    real(wp), contiguous, intent(in) :: fraction(:), courant(:)
    real(wp), contiguous, intent(inout) :: flux(:)
    real(wp), parameter :: whole(2) = [-0.5_wp, 0.5_wp]
    integer :: stride(3), first(3), i, j, k, row, face, side

    stride = strides(cells)
    first = merge(0, 1, [1, 2, 3] == axis)
    do k = first(3), cells(3)
      do j = first(2), cells(2)
        row = row_start(cells, j, k)
        do i = first(1), cells(1)
          face = row + i
          side = merge(1, -1, courant(face) > 0)
          if (bounded((3 - side)/2) == 1) then
            flux(face) = 0
            if (dot_product([i, j, k], 1 - first) == merge(0, cells(axis), side > 0)) cycle
          end if
          flux(face) = side*leaving(stride, axis, face + merge(0, stride(axis), side > 0), side, abs(courant(face)), &
                                    whole, sharpness, fraction, courant)
        end do
      end do
    end do
  end subroutine find_tanh_fluxes

  !> The `liquid(i, j, part)` that leaves the lowest (`side` -1) or the highest (1) plane through the two parts of each
  !> face, which meet at `split` of its length along x. `widths` are the parts' outward Courant numbers.
  pure subroutine split_tanh_fluxes(cells, side, split, sharpness, fraction, courant, widths, liquid)
    integer, intent(in) :: cells(3), side
    real(wp), intent(in) :: split, sharpness
    real(wp), contiguous, intent(in) :: fraction(:), courant(:), widths(:, :, :)
    real(wp), contiguous, intent(out) :: liquid(:, :, :)
    real(wp) :: ends(3)
    integer :: i, j, part

    ends = [0.0_wp, split, 1.0_wp] - 0.5_wp
    do part = 1, 2
      do j = 1, cells(2)
        do i = 1, cells(1)
          liquid(i, j, part) = leaving(strides(cells), 3, row_start(cells, j, merge(1, cells(3), side < 0)) + i, side, &
                                       widths(i, j, part), ends(part:part + 1), sharpness, fraction, courant)
        end do
      end do
    end do
  end subroutine split_tanh_fluxes

  !> The liquid in the slab of this `width` on one `side` of a donor, as far as it lies within `span` along x.
  pure real(wp) function leaving(stride, axis, donor, side, width, span, sharpness, fraction, courant)
    integer, intent(in) :: stride(3), axis, donor, side
    real(wp), intent(in) :: width, span(2), sharpness
    real(wp), contiguous, intent(in) :: fraction(:), courant(:)
    real(wp) :: lower(3), upper(3), volume, share

    volume = width*(span(2) - span(1))
    leaving = volume*fraction(donor)
    if (volume <= 0 .or. is_pure(fraction(donor))) return
    lower = [span(1), -0.5_wp, -0.5_wp]
    upper = [span(2), 0.5_wp, 0.5_wp]
    if (side > 0) lower(axis) = 0.5_wp - width
    if (side < 0) upper(axis) = width - 0.5_wp
    leaving = volume*mean_in_box(profile_of(fraction, donor, stride, sharpness), lower, upper)
    ! The slabs have other Gauss points than the cell, and must not take more of a phase than it holds.
    share = volume/max(max(courant(donor), 0.0_wp) - min(courant(donor - stride(axis)), 0.0_wp), volume)
    leaving = min(max(leaving, volume - share*(1 - fraction(donor))), share*fraction(donor))
  end function leaving

  !> With the correction of Weymouth and Yue (2010) in the cells that were over half full `before` the step.
  pure subroutine apply_tanh_fluxes(cells, axis, before, courant, flux, fraction)
    integer, intent(in) :: cells(3), axis
    real(wp), contiguous, intent(in) :: before(:), courant(:), flux(:)
    real(wp), contiguous, intent(inout) :: fraction(:)
    real(wp) :: full
    integer :: stride(3), j, k, row, m

    stride = strides(cells)
    do k = 1, cells(3)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        do m = row + 1, row + cells(1)
          full = merge(1, 0, before(m) > 0.5_wp)
          fraction(m) = fraction(m) - ((flux(m) - full*courant(m)) &
                                       - (flux(m - stride(axis)) - full*courant(m - stride(axis))))
        end do
      end do
    end do
  end subroutine apply_tanh_fluxes

end module tanh_sweeps
