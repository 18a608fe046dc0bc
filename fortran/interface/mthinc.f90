!> Directional sweeps of the liquid fraction, by MTHINC (Ii et al. 2012) in its sharp limit.
!>
!> In a cut cell the liquid is the side of a quadratic surface that gives the cell its fraction. A flux is the liquid,
!> in cells, in the slab that crosses a face. That slab's width is the Courant number courant*velocity + drift(k).
module mthinc
  use, intrinsic :: iso_fortran_env, only: int8
  use blocks, only: batch, chunk, row_start, strides
  use cut_cells, only: bound_slabs, liquid_in_boxes, liquid_in_slabs, surfaces
  use caches, only: prefetch_cells
  use distances, only: is_cut, trace, wetted_moment
  use heights, only: reconstruct
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: find_fluxes, add_shear_fluxes, split_fluxes, shift_plane, apply_fluxes, clip_fraction

contains

  !> Sets the flux along `axis` on every face through which a listed cell gives.
  subroutine find_fluxes(cells, axis, listed, fraction, velocity, courant, drift, flux)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: fraction(:), velocity(:), drift(:)
    real(wp), intent(in) :: courant
    real(wp), contiguous, intent(inout) :: flux(:)
    integer :: stride(3), step, first
    logical :: drifts

    drifts = any(abs(drift) > 0)
    stride = strides(cells)
    step = stride(axis)
    !$omp parallel do schedule(dynamic)
    do first = 1, size(listed), chunk
      call give(listed(first:min(first + chunk - 1, size(listed))))
    end do

  contains

    subroutine give(donors)
      integer, contiguous, intent(in) :: donors(:)
      type(surfaces) :: cut
      real(wp) :: widths(batch, 2), liquid(batch, 2), own(2)
      integer :: cuts(chunk), fulls(chunk), cut_count, full_count, start, n

      cut_count = 0
      full_count = 0
      do n = 1, size(donors)
        cuts(cut_count + 1) = donors(n)
        if (modulo(n, batch) == 1) call prefetch_cells(donors, n, stride(3), fraction)
        if (modulo(n, batch) == 1) call prefetch_cells(donors, n, 0, fraction, velocity, flux)
        fulls(full_count + 1) = donors(n)
        cut_count = cut_count + merge(1, 0, is_cut(fraction(donors(n))))
        full_count = full_count + merge(0, 1, 1 - fraction(donors(n)) > trace)
      end do
      do n = 1, full_count
        own = slab_widths(fulls(n))
        call set_faces(fulls(n), own, own)
      end do
      do start = 0, cut_count - 1, batch
        cut%count = min(batch, cut_count - start)
        do n = 1, cut%count
          cut%cells(n) = cuts(start + n)
          widths(n, :) = slab_widths(cuts(start + n))
        end do
        call reconstruct(fraction, stride, cut)
        call liquid_in_slabs(cut, axis, widths, liquid)
        do n = 1, cut%count
          call set_faces(cut%cells(n), [widths(n, 1), widths(n, 2)], [liquid(n, 1), liquid(n, 2)])
        end do
      end do
    end subroutine give

    pure function slab_widths(m) result(widths)
      integer, intent(in) :: m
      real(wp) :: widths(2), mean

      mean = 0
      if (drifts) mean = drift((m - 1)/stride(3) + 1)
      widths = max([-(courant*velocity(m - step) + mean), courant*velocity(m) + mean], 0.0_wp)
    end function slab_widths

    subroutine set_faces(m, widths, liquid)
      integer, intent(in) :: m
      real(wp), intent(in) :: widths(2), liquid(2)

      if (widths(1) > 0) flux(m - step) = -liquid(1)
      if (widths(2) > 0) flux(m) = liquid(2)
    end subroutine set_faces

  end subroutine find_fluxes

  !> A slab has the velocity of its face's centre, but the liquid wets only one side of a cut face. This adds the
  !> velocity's slope on that side times the wetted moment, as far as neither cell gives more than it holds.
  !> Without it, a shear along the interface would roughen it, and surface tension would resist like a friction.
  subroutine add_shear_fluxes(cells, axis, listed, apertures, fraction, distance, velocity, courant, drift, flux)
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
    allocate (added(size(listed)))
    !$omp parallel
    !$omp do private(m, plane, moment, own, next) schedule(static, 4*batch)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) call prefetch_cells(listed, n, stride(3), fraction, distance, velocity, flux)
      m = listed(n)
      added(n) = 0
      if (.not. (is_cut(fraction(m)) .and. is_cut(fraction(m + step)))) cycle
      plane = (m - 1)/stride(3) + 1
      moment(axis) = 0
      moment(a) = wetted_moment(apertures(n), distance, m, step, stride(a), stride(b))
      moment(b) = wetted_moment(apertures(n), distance, m, step, stride(b), stride(a))
      added(n) = courant*sum(abs(moment)*(velocity(m + merge(stride, -stride, moment > 0)) - velocity(m))) &
                 + moment(3)*(drift(plane + 1) - drift(plane))
      own = spare(m, 1, drift(plane))
      next = spare(m + step, -1, drift(plane))
      added(n) = min(max(added(n), -min(next(1), own(2))), min(own(1), next(2)))
    end do
    !$omp do schedule(static, 4*batch)
    do n = 1, size(listed)
      flux(listed(n)) = flux(listed(n)) + added(n)
    end do
    !$omp end parallel

  contains

    !> The liquid and the gas that a cell can give through the face on its `side`: half of what the slabs leave
    !> in it, and half of what they bring in through that face.
    pure function spare(cell, side, mean)
      integer, intent(in) :: cell, side
      real(wp), intent(in) :: mean
      real(wp) :: spare(2), leaving(2, -1:1)
      integer :: way, face

      do way = -1, 1, 2
        face = cell + min(way, 0)*step
        leaving(:, way) = way*[flux(face), courant*velocity(face) + mean - flux(face)]
      end do
      spare = [fraction(cell), 1 - fraction(cell)] - max(leaving(:, -side), 0.0_wp) - leaving(:, side)
      spare = max(spare, 0.0_wp)/2
    end function spare

  end subroutine add_shear_fluxes

  !> The sweep along z of the plane on the lower (-1) or upper (1) `side` of a shear-periodic box.
  !>
  !> A face on that boundary meets two faces of the other side, so it is split at `split` cells from its left.
  !> Each part has its own outward Courant number in `parts`, which is replaced by the liquid that leaves through it.
  subroutine split_fluxes(cells, side, split, fraction, velocity, courant, parts, flux)
    integer, intent(in) :: cells(3), side
    real(wp), intent(in) :: split, courant
    real(wp), contiguous, intent(in) :: fraction(:), velocity(:)
    real(wp), contiguous, intent(inout) :: parts(:, :, :), flux(:)
    type(surfaces) :: cut
    real(wp) :: widths(batch, 3), liquid(batch, 3), centres(batch, 3, 3), sizes(batch, 3, 3), own(3)
    integer :: stride(3), i, j, n, row, inwards, box

    stride = strides(cells)
    inwards = merge(0, -stride(3), side < 0)
    !$omp parallel do private(cut, widths, liquid, centres, sizes, own, row)
    do j = 1, cells(2)
      row = row_start(cells, j, merge(1, cells(3), side < 0))
      cut%count = 0
      do i = 1, cells(1)
        own = max([parts(i, j, 1), parts(i, j, 2), -side*courant*velocity(row + i + inwards)], 0.0_wp)
        parts(i, j, :) = merge(own(:2)*[split, 1 - split], 0.0_wp, fraction(row + i) > 0.5_wp)
        if (is_cut(fraction(row + i))) then
          cut%count = cut%count + 1
          cut%cells(cut%count) = row + i
          widths(cut%count, :) = own
        end if
        if (cut%count < merge(1, batch, i == cells(1))) cycle
        do box = 1, 3
          call bound_slabs(3, merge(side, -side, box < 3), widths(:cut%count, box), centres(:, :, box), &
                           sizes(:, :, box))
        end do
        sizes(:, 1, 1) = split
        sizes(:, 1, 2) = 1 - split
        centres(:, 1, 1) = (split - 1)/2
        centres(:, 1, 2) = split/2
        call reconstruct(fraction, strides(cells), cut)
        call liquid_in_boxes(cut, 3, centres, sizes, liquid)
        do n = 1, cut%count
          parts(cut%cells(n) - row, j, :) = liquid(n, :2)
          if (widths(n, 3) > 0) flux(cut%cells(n) + inwards) = -side*liquid(n, 3)
        end do
        cut%count = 0
      end do
    end do
  end subroutine split_fluxes

  !> Sets plane k of `shifted` to that of the fraction, moved along a periodic x by less than a cell.
  subroutine shift_plane(cells, k, displacement, fraction, shifted)
    integer, intent(in) :: cells(3), k
    real(wp), intent(in) :: displacement
    real(wp), contiguous, intent(in) :: fraction(:)
    real(wp), contiguous, intent(inout) :: shifted(:)
    type(surfaces) :: cut
    real(wp) :: leaving(0:cells(1) + 1), widths(batch, 2), liquid(batch, 2)
    integer :: i, j, nx, row, side

    nx = cells(1)
    side = merge(2, 1, displacement > 0)
    widths = 0
    widths(:, side) = abs(displacement)
    !$omp parallel do private(cut, leaving, liquid, row)
    do j = 1, cells(2)
      row = row_start(cells, j, k)
      leaving(1:nx) = abs(displacement)*fraction(row + 1:row + nx)
      cut%count = 0
      do i = 1, merge(nx, 0, count(is_cut(fraction(row + 1:row + nx))) > 0)
        cut%cells(cut%count + 1) = row + i
        cut%count = cut%count + merge(1, 0, is_cut(fraction(row + i)))
        if (cut%count < merge(1, batch, i == nx)) cycle
        call reconstruct(fraction, strides(cells), cut)
        call liquid_in_slabs(cut, 1, widths, liquid)
        leaving(cut%cells(:cut%count) - row) = liquid(:cut%count, side)
        cut%count = 0
      end do
      leaving([0, nx + 1]) = [leaving(nx), leaving(1)]
      shifted(row + 1:row + nx) = fraction(row + 1:row + nx) + (leaving(4 - 2*side:nx + 3 - 2*side) - leaving(1:nx))
    end do
  end subroutine shift_plane

  !> Moves the liquid, and wipes the fluxes.
  !>
  !> A cell that was liquid at the start of the step also gains the sweep's divergence. That correction
  !> (Weymouth and Yue 2010) conserves volume if the liquid cells are divergence-free.
  subroutine apply_fluxes(cells, axis, listed, phase, velocity, courant, flux, fraction)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    integer(int8), contiguous, intent(in) :: phase(:)
    real(wp), contiguous, intent(in) :: velocity(:)
    real(wp), intent(in) :: courant
    real(wp), contiguous, intent(inout) :: flux(:), fraction(:)
    real(wp) :: gain
    integer :: stride(3), n, m, step

    stride = strides(cells)
    step = stride(axis)
    !$omp parallel
    !$omp do private(m, gain) schedule(static, chunk)
    do n = 1, size(listed)
      if (modulo(n, batch) == 1) call prefetch_cells(listed, n, 0, fraction, velocity, flux)
      m = listed(n)
      gain = flux(m - step) - flux(m)
      if (phase(m) > 0) gain = gain + courant*(velocity(m) - velocity(m - step))
      fraction(m) = fraction(m) + gain
    end do
    !$omp do schedule(static, chunk)
    do n = 1, size(listed)
      flux(listed(n)) = 0
      flux(listed(n) - step) = 0
    end do
    !$omp end parallel
  end subroutine apply_fluxes

  !> Removes round-off after the last sweep.
  subroutine clip_fraction(listed, fraction)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(inout) :: fraction(:)
    real(wp), parameter :: round_off = 4*epsilon(1.0_wp)
    integer :: n

    !$omp parallel do schedule(static, chunk)
    do n = 1, size(listed)
      if (fraction(listed(n)) < round_off) fraction(listed(n)) = 0
      if (fraction(listed(n)) > 1 - round_off) fraction(listed(n)) = 1
    end do
  end subroutine clip_fraction

end module mthinc
