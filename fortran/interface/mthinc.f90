!> Directional sweeps of the liquid fraction, by MTHINC (Ii et al. 2012) in its sharp limit.
!>
!> In a cut cell the liquid is the side of a quadratic surface that gives the cell its fraction. A flux is the liquid,
!> in cells, in the slab that crosses a face. That slab's width is the Courant number courant*velocity + drift(k).
module mthinc
  use, intrinsic :: iso_fortran_env, only: int8
  use blocks, only: row_start, strides
  use cut_cells, only: liquid_in_boxes
  use distances, only: is_cut, wetted_moment
  use heights, only: reconstruct
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: find_fluxes, add_shear_fluxes, split_fluxes, shift_plane, apply_fluxes, clip_fraction

contains

  !> Sets the flux along `axis` on every face through which a listed cell gives.
  pure subroutine find_fluxes(cells, axis, listed, fraction, velocity, courant, drift, flux)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), velocity(:), drift(:)
    real(wp), intent(in) :: courant
    real(wp), contiguous, intent(inout) :: flux(:)
    real(wp) :: widths(2), liquid(2), lower(3, 2), upper(3, 2), mean
    integer :: stride(3), n, m, step

    stride = strides(cells)
    step = stride(axis)
    do n = 1, size(listed)
      m = listed(n)
      if (fraction(m) < 0.5_wp .and. .not. is_cut(fraction(m))) cycle
      mean = drift((m - 1)/stride(3) + 1)
      widths = max([-(courant*velocity(m - step) + mean), courant*velocity(m) + mean], 0.0_wp)
      liquid = widths
      if (is_cut(fraction(m)) .and. any(widths > 0)) then
        call bound_slab(axis, -1, widths(1), lower(:, 1), upper(:, 1))
        call bound_slab(axis, 1, widths(2), lower(:, 2), upper(:, 2))
        call liquid_in_boxes(reconstruct(fraction, m, stride), fraction(m), lower, upper, liquid)
      end if
      if (widths(1) > 0) flux(m - step) = -liquid(1)
      if (widths(2) > 0) flux(m) = liquid(2)
    end do
  end subroutine find_fluxes

  !> A slab has the velocity of its face's centre, but the liquid wets only one side of a cut face. This adds the
  !> velocity's slope on that side times the wetted moment, as far as neither cell gives more than it holds.
  !> Without it, a shear along the interface would roughen it, and surface tension would resist like a friction.
  pure subroutine add_shear_fluxes(cells, axis, listed, apertures, fraction, distance, velocity, courant, drift, flux)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: apertures(:), fraction(:), distance(:), velocity(:), drift(:)
    real(wp), intent(in) :: courant
    real(wp), contiguous, intent(inout) :: flux(:)
    real(wp), allocatable :: added(:)
    real(wp) :: moment(3), own(2), next(2)
    integer :: stride(3), n, m, step, plane, a, b

    stride = strides(cells)
    step = stride(axis)
    a = 1 + modulo(axis, 3)
    b = 1 + modulo(axis + 1, 3)
    allocate (added(size(listed)), source=0.0_wp)
    do n = 1, size(listed)
      m = listed(n)
      if (.not. (is_cut(fraction(m)) .and. is_cut(fraction(m + step)))) cycle
      plane = (m - 1)/stride(3) + 1
      moment(axis) = 0
      moment(a) = wetted_moment(apertures(n), distance, m, step, stride(a), stride(b))
      moment(b) = wetted_moment(apertures(n), distance, m, step, stride(b), stride(a))
      added(n) = courant*sum(abs(moment)*(velocity(m + merge(stride, -stride, moment > 0)) - velocity(m))) &
                 + moment(3)*(drift(plane + 1) - drift(plane))
      own = spare(m, 1)
      next = spare(m + step, -1)
      added(n) = min(max(added(n), -min(next(1), own(2))), min(own(1), next(2)))
    end do
    do n = 1, size(listed)
      flux(listed(n)) = flux(listed(n)) + added(n)
    end do

  contains

    !> The liquid and the gas that a cell can give through the face on its `side`: half of what the slabs leave
    !> in it, and half of what they bring in through that face.
    pure function spare(cell, side)
      integer, intent(in) :: cell, side
      real(wp) :: spare(2), leaving(2, -1:1)
      integer :: way, face

      do way = -1, 1, 2
        face = cell + min(way, 0)*step
        leaving(:, way) = way*[flux(face), courant*velocity(face) + drift(plane) - flux(face)]
      end do
      spare = [fraction(cell), 1 - fraction(cell)] - max(leaving(:, -side), 0.0_wp) - leaving(:, side)
      spare = max(spare, 0.0_wp)/2
    end function spare

  end subroutine add_shear_fluxes

  !> The sweep along z of the plane on the lower (-1) or upper (1) `side` of a shear-periodic box.
  !>
  !> A face on that boundary meets two faces of the other side, so it is split at `split` cells from its left.
  !> Each part has its own outward Courant number in `parts`, which is replaced by the liquid that leaves through it.
  pure subroutine split_fluxes(cells, side, split, fraction, velocity, courant, parts, flux)
    integer, intent(in) :: cells(3), side
    real(wp), intent(in) :: split, courant
    real(wp), contiguous, intent(in) :: fraction(:), velocity(:)
    real(wp), contiguous, intent(inout) :: parts(:, :, :), flux(:)
    real(wp) :: widths(3), liquid(3), lower(3, 3), upper(3, 3)
    integer :: stride(3), i, j, m, inner_face, box

    stride = strides(cells)
    do j = 1, cells(2)
      do i = 1, cells(1)
        m = row_start(cells, j, merge(1, cells(3), side < 0)) + i
        inner_face = merge(m, m - stride(3), side < 0)
        widths = max([parts(i, j, :), -side*courant*velocity(inner_face)], 0.0_wp)
        liquid = merge(widths*[split, 1 - split, 1.0_wp], 0.0_wp, fraction(m) > 0.5_wp)
        if (is_cut(fraction(m))) then
          do box = 1, 3
            call bound_slab(3, merge(side, -side, box < 3), widths(box), lower(:, box), upper(:, box))
          end do
          upper(1, 1) = split - 0.5_wp
          lower(1, 2) = split - 0.5_wp
          call liquid_in_boxes(reconstruct(fraction, m, stride), fraction(m), lower, upper, liquid)
          if (widths(3) > 0) flux(inner_face) = -side*liquid(3)
        end if
        parts(i, j, :) = liquid(1:2)
      end do
    end do
  end subroutine split_fluxes

  !> Sets plane k of `shifted` to that of the fraction, moved along a periodic x by less than a cell.
  pure subroutine shift_plane(cells, k, displacement, fraction, shifted)
    integer, intent(in) :: cells(3), k
    real(wp), intent(in) :: displacement
    real(wp), contiguous, intent(in) :: fraction(:)
    real(wp), contiguous, intent(inout) :: shifted(:)
    real(wp) :: leaving(cells(1)), lower(3, 1), upper(3, 1)
    integer :: i, j, row, direction

    direction = merge(1, -1, displacement > 0)
    call bound_slab(1, direction, abs(displacement), lower(:, 1), upper(:, 1))
    do j = 1, cells(2)
      row = row_start(cells, j, k)
      leaving = abs(displacement)*fraction(row + 1:row + cells(1))
      do i = 1, cells(1)
        if (.not. is_cut(fraction(row + i))) cycle
        call liquid_in_boxes(reconstruct(fraction, row + i, strides(cells)), fraction(row + i), lower, upper, &
                             leaving(i:i))
      end do
      shifted(row + 1:row + cells(1)) = fraction(row + 1:row + cells(1)) + (cshift(leaving, -direction) - leaving)
    end do
  end subroutine shift_plane

  !> The corners of the slab of a cell at its lower (-1) or upper (1) `side`.
  pure subroutine bound_slab(axis, side, width, lower, upper)
    integer, intent(in) :: axis, side
    real(wp), intent(in) :: width
    real(wp), intent(out) :: lower(3), upper(3)

    lower = -0.5_wp
    upper = 0.5_wp
    if (side < 0) upper(axis) = width - 0.5_wp
    if (side > 0) lower(axis) = 0.5_wp - width
  end subroutine bound_slab

  !> Moves the liquid, and wipes the fluxes.
  !>
  !> A cell that was liquid at the start of the step also gains the sweep's divergence. That correction
  !> (Weymouth and Yue 2010) conserves volume if the liquid cells are divergence-free.
  pure subroutine apply_fluxes(cells, axis, listed, phase, velocity, courant, flux, fraction)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(wp), contiguous, intent(in) :: velocity(:)
    real(wp), intent(in) :: courant
    real(wp), contiguous, intent(inout) :: flux(:), fraction(:)
    integer :: stride(3), n, m, step

    stride = strides(cells)
    step = stride(axis)
    do n = 1, size(listed)
      m = listed(n)
      fraction(m) = fraction(m) + ((flux(m - step) - flux(m)) + phase(m)*courant*(velocity(m) - velocity(m - step)))
    end do
    do n = 1, size(listed)
      flux(listed(n)) = 0
      flux(listed(n) - step) = 0
    end do
  end subroutine apply_fluxes

  !> Removes round-off after the last sweep.
  pure subroutine clip_fraction(listed, fraction)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(inout) :: fraction(:)
    real(wp), parameter :: round_off = 4*epsilon(1.0_wp)
    integer :: n

    do n = 1, size(listed)
      if (fraction(listed(n)) < round_off) fraction(listed(n)) = 0
      if (fraction(listed(n)) > 1 - round_off) fraction(listed(n)) = 1
    end do
  end subroutine clip_fraction

end module mthinc
